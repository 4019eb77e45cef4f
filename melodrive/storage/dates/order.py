"""Puts sessions in order: by their numbers within a series, and otherwise by their times."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from melodrive.files.session_folder.event_lines import Record
from melodrive.files.session_folder.saved import ClockState, clock_of, reading_of, unix_time_s
from melodrive.support.typed_json import number

# A header's time is in whole seconds, and the network nudges a clock.
_SLACK_S = 60


class Stamp(NamedTuple):
    """What a header says of its session's place."""

    #: What the clock said, right or wrong.
    reading_s: float = -math.inf
    state: object = ClockState.UNCHECKED
    #: Empty for a folder that was not numbered.
    series: str = ""
    number: int = 0
    #: The place of the latest session that was there when it began.
    after_s: float = -math.inf


class Place(NamedTuple):
    #: A Unix time that sorts rightly. It is no claim of a date.
    time_s: float
    number: int
    #: Whether a later session, with the network's time, shows that its clock was ahead.
    was_ahead: bool = False


def stamp_of(header: Record) -> Stamp:
    reading_s, clock = unix_time_s(reading_of(header)), clock_of(header)
    series, place = clock.get("card"), clock.get("number")
    if isinstance(series, str) and isinstance(place, int):
        after_s = number(clock.get("after_s")) or -math.inf
        return Stamp(reading_s, clock.get("state"), series, place, after_s)
    return Stamp(reading_s, clock.get("state"))


def places(stamps: Sequence[Stamp]) -> list[Place]:
    """A place for each stamp."""
    found = [Place(each.reading_s, each.number) for each in stamps]
    by_series = defaultdict(list)
    for at in sorted(range(len(stamps)), key=lambda at: (stamps[at].number, found[at])):
        if stamps[at].series:
            by_series[stamps[at].series].append(at)
    for rows in by_series.values():
        for at, place in zip(rows, _placed([stamps[at] for at in rows]), strict=True):
            found[at] = place
    return found


def _placed(series: Sequence[Stamp]) -> list[Place]:
    """One series of sessions, oldest first, at times that never go back."""
    # Backwards: nothing comes after a later session that had the network's time, and a session
    # with no date stands just before the next that has one.
    limit_s, next_dated_s, bounds_s = math.inf, -math.inf, []
    for stamp in reversed(series):
        if stamp.state == ClockState.NETWORK:
            limit_s = min(limit_s, stamp.reading_s)
        if stamp.state != ClockState.UNSET:
            next_dated_s = stamp.reading_s
        bounds_s.append((max(stamp.reading_s, stamp.after_s + 1, next_dated_s), limit_s))
    placed, time_s = [], -math.inf
    for stamp, (earliest_s, limit_s) in zip(series, reversed(bounds_s), strict=True):
        time_s = min(max(time_s, earliest_s), limit_s)
        placed.append(Place(time_s, stamp.number, stamp.reading_s > limit_s + _SLACK_S))
    return placed
