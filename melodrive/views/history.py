"""The history in the words and the chart that the terminal, the page and the report share."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

from melodrive.session.scores.trend import LEAST_SESSIONS, trend
from melodrive.storage.history import Label, PastSession
from melodrive.support.wording import clock_text

#: Each label's title, and what it means.
LABELS = {
    Label.SIMULATED: ("Simulated", "Nobody wore this headset."),
    Label.REPLAYED: ("Replayed", "It was played from a recording."),
    Label.GUIDED: ("Guided training", "It was recorded to train a model."),
    Label.SHAM: ("Sham", "The music followed another session."),
    Label.STUDY: ("Study", "It was held as part of a study."),
    Label.FAILED: ("Failed", ""),
    Label.CUT_OFF: ("Cut off", ""),
    Label.RUNNING: ("Running", ""),
    Label.UNREADABLE: ("Unreadable", ""),
}
MEASURE = "how far alpha stood above the rhythms beside it"
_VERDICTS = {"calmer": "Calmer", "unchanged": "No clear change", "less_calm": "Less calm"}
_TRENDS = {
    1: "Your alpha has risen over these {} sessions, by more than chance would explain.",
    0: "There is no clear trend over these {} sessions: the differences are within chance.",
    -1: "Your alpha has fallen over these {} sessions, by more than chance would explain.",
}
_LEAST_SPAN_DB = 4
_MOST_TICKS = 4
_DAY_S = 86400


class Month(NamedTuple):
    first_day: date
    values_db: list[float]


def titles(session: PastSession) -> list[str]:
    return [LABELS[label][0] for label in session.labels]


def result_text(session: PastSession) -> str:
    """A verdict on a signal that was not yours, here and now, would only mislead."""
    if session.labels:
        return ""
    if session.alpha_seen is False:
        return "No alpha seen"
    return _VERDICTS.get(session.verdict or "", "")


def summary_text(session: PastSession) -> str:
    parts = clock_text(session.duration_s), (session.program or "")[:40], result_text(session)
    return " · ".join(filter(None, parts))


def size_text(size_bytes: int) -> str:
    for unit, scale in (("GB", 1e9), ("MB", 1e6)):
        if size_bytes >= scale:
            return f"{size_bytes / scale:.1f} {unit}"
    return f"{math.ceil(size_bytes / 1e3)} kB"


def disk_text(sessions: Sequence[PastSession], free_bytes: int | None) -> str:
    count = "1 session takes" if len(sessions) == 1 else f"{len(sessions)} sessions take"
    free = "" if free_bytes is None else f", and {size_text(free_bytes)} are free"
    return f"{count} {size_text(sum(each.size_bytes for each in sessions))}{free}."


def trend_text(compared: Sequence[PastSession]) -> str:
    if len(compared) < LEAST_SESSIONS:
        return f"It takes {LEAST_SESSIONS} sessions with the same electrodes to look for a trend."
    return _TRENDS[trend(_values_db(compared))].format(len(compared))


def left_out_text(sessions: Sequence[PastSession], compared: Sequence[PastSession]) -> str:
    others = sum(each.counts_as_progress for each in sessions) - len(compared)
    return f"Sessions with other electrodes than the latest are left out: {others}." * bool(others)


def median(values: Sequence[float]) -> float:
    """The statistics module takes longer to import than a list takes to print."""
    ordered = sorted(values)
    return (ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2


def months(compared: Sequence[PastSession]) -> list[Month]:
    found = defaultdict(list)
    for session, value_db in zip(compared, _values_db(compared), strict=True):
        assert session.started
        found[session.started.date().replace(day=1)].append(value_db)
    return [Month(*each) for each in sorted(found.items())]


def progress_chart(compared: Sequence[PastSession]) -> dict[str, Any] | None:
    """Places are distances from the left and from the bottom, in percent."""
    if len(compared) < 2:
        return None
    values_db = _values_db(compared)
    spare_db = max(0.2, (_LEAST_SPAN_DB - max(values_db) + min(values_db)) / 2)
    bottom_db, top_db = math.floor(min(values_db) - spare_db), math.ceil(max(values_db) + spare_db)
    margin_s = max(_DAY_S, 0.03 * (compared[-1].started_s - compared[0].started_s))
    start_s, end_s = compared[0].started_s - margin_s, compared[-1].started_s + margin_s

    def left(time_s: float) -> float:
        return round(min(100, max(0, 100 * (time_s - start_s) / (end_s - start_s))), 1)

    def bottom(value_db: float) -> float:
        return round(100 * (value_db - bottom_db) / (top_db - bottom_db), 1)

    first = compared[0].started
    assert first

    def day_left(day: date, later_days: int = 0) -> float:
        midnight = datetime(day.year, day.month, day.day, tzinfo=first.tzinfo)
        since_s = (midnight - first).total_seconds() + later_days * _DAY_S
        return left(compared[0].started_s + since_s)

    return {
        "dots": [
            (left(x.started_s), bottom(db)) for x, db in zip(compared, values_db, strict=True)
        ],
        "medians": [
            (day_left(day), day_left(day, 30), bottom(median(of_month_db)))
            for day, of_month_db in months(compared)
        ],
        "ticks": [(day_left(day), text) for day, text in _ticks(compared) if day_left(day) < 95],
        "bottom": f"{bottom_db} dB",
        "top": f"{top_db} dB",
    }


def _ticks(compared: Sequence[PastSession]) -> Iterator[tuple[date, str]]:
    first, last = (each.started.date() for each in (compared[0], compared[-1]) if each.started)
    if (days := max(0, (last - first).days)) < 90:
        for offset in range(0, days + 1, days // _MOST_TICKS + 1):
            day = first + timedelta(offset)
            yield day, f"{day.day} {day:%b}"
        return
    numbers = range(12 * first.year + first.month, 12 * last.year + last.month)
    for number in numbers[:: math.ceil(len(numbers) / _MOST_TICKS)]:
        day = date(number // 12, number % 12 + 1, 1)
        yield day, f"{day:%b %Y}"


def _values_db(compared: Sequence[PastSession]) -> list[float]:
    return [each.alpha_prominence_db or 0.0 for each in compared]
