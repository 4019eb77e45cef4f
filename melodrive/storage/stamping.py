"""Dates and numbers a new session, and mends its date when the clock turns out to be wrong."""

import os
import time
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from melodrive.errors import MelodriveError
from melodrive.files.session_folder import layout
from melodrive.files.session_folder.event_lines import Record
from melodrive.files.session_folder.saved import (
    ClockState,
    clock_of,
    load_header,
    reading_of,
    unix_time_s,
)
from melodrive.storage.dates.clock import Moment, clock_state
from melodrive.storage.dates.count import Count, count_path, load_count
from melodrive.storage.editing import editing
from melodrive.storage.folder_lock import is_locked
from melodrive.storage.history import history
from melodrive.support.disk import write_atomically
from melodrive.support.strict_json import to_json
from melodrive.support.typed_json import number

# A clock that is this far before the latest session is behind. Further, and that one was ahead.
_BEHIND_S = (60, 366 * 86400)
LEAST_JUMP_S = 5
_MOST_UNDATED = 200


def is_date_known(sessions_folder: Path) -> bool:
    """Whether a session that began now could claim its date."""
    return _state(_count(sessions_folder)) != ClockState.UNSET


def stamp(folder: Path, sessions_folder: Path) -> dict[str, Any]:
    """A new header's `started` and `clock`. Only a session in the sessions folder is numbered."""
    moment = Moment.now()
    clock = {"state": clock_state(), "boot": moment.boot, "uptime_s": moment.uptime_s}
    if os.path.realpath(folder.parent) == os.path.realpath(sessions_folder):
        settle_dates(sessions_folder)
        clock |= _take_number(folder, sessions_folder, moment)
    return {"started": _date_text(moment.reading_s), "clock": clock}


def redated(header: Record) -> Record | None:
    """The header with a better date, if the clock has been set since it was written."""
    clock, reading_s = clock_of(header), unix_time_s(reading_of(header))
    moment = Moment(reading_s, str(clock.get("boot")), number(clock.get("uptime_s")) or 0)
    started_s, was_unset = moment.by_the_clock_now_s(), clock.get("state") == ClockState.UNSET
    if not moment.is_of_this_boot or not (was_unset or abs(started_s - reading_s) > LEAST_JUMP_S):
        return None
    state = clock_state()
    # A clock with no battery is behind, so a leap forward is its setting, whoever made it.
    has_leapt = state == ClockState.UNCHECKED and started_s - reading_s > LEAST_JUMP_S
    if state != ClockState.NETWORK and not has_leapt:
        return None
    mended = {"started": _date_text(started_s), "clock": {**clock, "state": state, "mended": True}}
    return {**header, **mended}


def save_header(folder: Path, header: Record) -> None:
    write_atomically(folder / layout.HEADER, [to_json(header).encode() + b"\n"])


def settle_dates(sessions_folder: Path) -> bool:
    """Date this boot's sessions that ended before the clock was set, and say if there were any."""
    count, has_dated = load_count(sessions_folder), False
    if not count or not count.undated or clock_state() == ClockState.UNSET:
        return False
    for folder in (sessions_folder / Path(name).name for name in count.undated):
        with suppress(MelodriveError):
            header = load_header(folder)
            is_unset = clock_of(header).get("state") == ClockState.UNSET
            if is_unset and not is_locked(folder) and (mended := redated(header)):
                save_header(folder, mended)
                has_dated = True
    return has_dated


def _take_number(folder: Path, sessions_folder: Path, moment: Moment) -> dict[str, Any]:
    taken: dict[str, Any] = {}
    load = partial(_count, sessions_folder, new=folder.name)
    # A full disk must not keep a session from starting.
    with suppress(MelodriveError), editing(count_path(sessions_folder), load) as count:
        state = _state(count)
        count.number, count.entries = count.number + 1, count.entries + 1
        taken = {"state": state, "card": count.series, "number": count.number}
        if state != ClockState.NETWORK and count.latest_s > moment.reading_s:
            taken["after_s"] = count.latest_s
        else:
            count.latest_s = moment.reading_s
        is_undated = state == ClockState.UNSET
        count.undated = (*count.undated, folder.name)[-_MOST_UNDATED:] if is_undated else ()
    return taken


def _count(sessions_folder: Path, new: str = "") -> Count:
    """The sessions are read only if some have come or gone unseen."""
    count, entries = load_count(sessions_folder) or Count(os.urandom(4).hex()), 0
    with suppress(OSError):
        entries = sum(name != new for name in os.listdir(sessions_folder))  # noqa: PTH208 - faster
    if entries == count.entries:
        return count
    sessions = []
    with suppress(MelodriveError):
        sessions = history(sessions_folder)
    numbers = [each.stamp.number for each in sessions if each.stamp.series == count.series]
    latest_s = max([0, *(each.placed_s for each in sessions)])
    return replace(count, number=max([count.number, *numbers]), latest_s=latest_s, entries=entries)


def _state(count: Count) -> ClockState:
    state, behind_s = clock_state(), count.latest_s - time.time()
    is_behind = state == ClockState.UNCHECKED and _BEHIND_S[0] < behind_s < _BEHIND_S[1]
    return ClockState.UNSET if is_behind else state


def _date_text(time_s: float) -> str:
    return datetime.fromtimestamp(time_s).astimezone().isoformat(timespec="seconds")
