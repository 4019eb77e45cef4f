"""Reads the body's signals from a table, or from the heart events of a session folder."""

import itertools
import math
import re
from contextlib import closing
from pathlib import Path

import numpy as np

from melodrive.errors import MelodriveError, unreadable
from melodrive.events import Heart
from melodrive.files.common.text_lines import line_blocks
from melodrive.files.session_folder.saved import load_session
from melodrive.files.text.cells import is_clock
from melodrive.files.text.columns import Columns
from melodrive.files.text.rows import Rows
from melodrive.files.text.table_layout import Layout, find_layout
from melodrive.files.text.timing import epoch_scale
from melodrive.inputs import labels
from melodrive.inputs.channel_choice import Choice
from melodrive.learn.body.measurements import Body, Series, Signal
from melodrive.packets import Samples

#: A column is the first of these that its label holds as whole words.
_SPELLINGS = {
    Signal.BREATHS_PER_MIN: r"resp\w*|rsp|breath\w*|br|atem\w*|atmung",
    Signal.RR_MS: r"r ?r ?i?|rr ?intervals?|ibi|nn|inter ?beat\w*",
    Signal.HEART_BPM: r"hr|heart ?rate|pulse?|bpm|herzfrequenz",
    Signal.TEMPERATURE_C: r"temp|temperature?|st|skt",
    Signal.SKIN_US: r"eda|gsr|scl?|\w*conductance|electrodermal|galvanic|hautleit\w*",
}
_DERIVED = re.compile(r"\b(hrv|variability|rmssd|sdnn|quality|confidence|status|phasic)\b")
_TRACE = re.compile(r"\b(belt|trace|wave\w*|raw|m?v)\b")
_WORD_BREAK = re.compile(r"[\W\d_]+|(?<=[a-z]{2})(?=[A-Z])")
_PLAUSIBLE_BREATHS_PER_MIN = (2, 60)
#: No heart beats this many milliseconds apart, nor this many seconds.
_RR_SECONDS_BELOW = 10
_LONGEST_USUAL_STEP_S = 5
_DAY_S = 86400
_LONGEST_S = 2 * _DAY_S
_REMEDY = "Give a table with a time column and skin conductance, heart rate or RR intervals"


def read_body(path: Path) -> Body:
    try:
        found = _from_session(path) if path.is_dir() else _from_table(path)
    except OSError as error:
        raise unreadable(path, error) from error
    if not (series := {signal: each for signal, each in found.items() if each.values.size}):
        raise MelodriveError(f"{path} holds no body signals", _REMEDY)
    if (body := Body(str(path), series)).seconds > _LONGEST_S:
        raise MelodriveError(f"{path} spans over two days", "Correct its times, or split it")
    return body


def _from_session(folder: Path) -> dict[Signal, Series]:
    hearts = sorted(load_session(folder).of_type(Heart), key=lambda heart: heart.t)
    rates = [(heart.t, heart.rate_bpm) for heart in hearts]
    beats = [(heart.t, rr_ms) for heart in hearts for rr_ms in heart.rr_ms]
    series = {}
    for signal, pairs in ((Signal.HEART_BPM, rates), (Signal.RR_MS, beats)):
        known = [pair for pair in pairs if isinstance(pair[1], int | float)]
        series[signal] = _finite(*np.array(known, float).reshape(-1, 2).T)
    return series


def _from_table(path: Path) -> dict[Signal, Series]:
    with closing(line_blocks(path)) as rest:
        start = "".join(itertools.islice(rest, 2))
        try:
            layout = find_layout(path, start)
        except MelodriveError as error:
            raise MelodriveError(f"{path} is not a table of body signals", _REMEDY) from error
        units = dict(enumerate(layout.units))
        words = [_words(f"{label} {units.get(at, '')}") for at, label in enumerate(layout.labels)]
        chosen = _signal_columns(words)
        times = (at for at, label in enumerate(layout.labels) if labels.is_time(label))
        time = max(times, key=lambda at: len(set(layout.column(at))) > 1, default=None)
        if time is None or not chosen:
            lacking = "time" if time is None else "body signal"
            raise MelodriveError(f"{path} has no column named as a {lacking}", _REMEDY)
        columns = _columns(layout, list(chosen.values()), time, words[time])
        rows = Rows(path, layout, columns)
        rows.read(itertools.chain([start], rest))
    times_s = _seconds(path, rows.take(time), columns)
    found = {signal: _finite(times_s, rows.take(at)) for signal, at in chosen.items()}
    return dict(
        _in_our_units(signal, each, words[chosen[signal]])
        for signal, each in found.items()
        if each.values.size
    )


def _words(label: str) -> str:
    return _WORD_BREAK.sub(" ", label).strip().lower()


def _signal_columns(words: list[str]) -> dict[Signal, int]:
    chosen: dict[Signal, int] = {}
    for at, label in enumerate(words):
        named = (each for each, names in _SPELLINGS.items() if re.search(rf"\b({names})\b", label))
        if (signal := next(named, None)) and not (_DERIVED.search(label) or labels.is_time(label)):
            chosen.setdefault(signal, at)
    return chosen


def _columns(layout: Layout, chosen: list[int], time: int, time_label: str) -> Columns:
    time_is_clock = any(map(is_clock, layout.column(time)))
    in_minutes = 60 if re.search(r"\bmin(ute[sn]?)?\b", time_label) else None
    return Columns(
        labels=layout.labels,
        signals=chosen,
        choice=Choice(chosen, (), ()),
        time=time,
        time_is_clock=time_is_clock,
        seconds_per_unit=1 if time_is_clock else labels.seconds_per_unit(time_label) or in_minutes,
        counter=None,
        markers=[],
    )


def _seconds(path: Path, times: Samples, columns: Columns) -> Samples:
    """Count from the first row. A row with no time stays NaN."""
    rows = np.flatnonzero(np.isfinite(times))
    if rows.size < 2:
        raise MelodriveError(f"{path} has fewer than two rows with a time", _REMEDY)
    scale = columns.seconds_per_unit or epoch_scale(times[rows[0]]) or 1
    known_s = (times[rows] - times[rows[0]]) * scale
    if columns.time_is_clock:
        known_s = np.unwrap(known_s, period=_DAY_S) if times[rows].max() <= _DAY_S else known_s
    steps_s = np.diff(known_s)
    if steps_s.min() < 0:
        raise MelodriveError(
            f"The times of {path} go back after data row {rows[steps_s.argmin()] + 1}",
            "Sort the rows by time, or split the file there",
        )
    if (usual_s := np.median(steps_s)) > _LONGEST_USUAL_STEP_S:
        raise MelodriveError(
            f"{path} has rows {usual_s:g} s apart, where the limit is {_LONGEST_USUAL_STEP_S} s",
            "If its times are milliseconds, name the column 'time (ms)'",
        )
    times_s = np.full(times.size, math.nan)
    # Rounding keeps a whole second from falling into the one before it.
    times_s[rows] = known_s.round(4)
    return times_s


def _finite(times_s: Samples, values: Samples) -> Series:
    is_known = np.isfinite(times_s) & np.isfinite(values)
    return Series(times_s[is_known], values[is_known])


def _in_our_units(signal: Signal, series: Series, label: str) -> tuple[Signal, Series]:
    times_s, values, words = series.times_s, series.values, set(label.split())
    if signal is Signal.RR_MS:
        return signal, _beats(series)
    if signal is Signal.BREATHS_PER_MIN:
        low, high = np.percentile(values, [10, 90])
        slowest, fastest = _PLAUSIBLE_BREATHS_PER_MIN
        is_rate = "rate" in words or (slowest <= low <= high <= fastest)
        signal = signal if is_rate and not _TRACE.search(label) else Signal.BREATHING_TRACE
    elif signal is Signal.TEMPERATURE_C and words & {"f", "degf", "fahrenheit"}:
        values = (values - 32) / 1.8
    elif signal is Signal.SKIN_US and words & {"kohm", "kohms", "kω"}:
        values = 1000 / np.where(values > 0, values, math.inf)
    elif signal is Signal.SKIN_US and "ns" in words:
        values = values / 1000
    return signal, Series(times_s, values)


def _beats(series: Series) -> Series:
    times_s = series.times_s
    rr_ms = series.values * (1000 if np.median(series.values) < _RR_SECONDS_BELOW else 1)
    # A table with several rows a beat repeats each interval until the next.
    if rr_ms.size > 1 and 2000 * np.percentile(np.diff(times_s), 75) < np.median(rr_ms):
        is_new = np.diff(rr_ms, prepend=math.nan) != 0
        return Series(times_s[is_new], rr_ms[is_new])
    return Series(times_s, rr_ms)
