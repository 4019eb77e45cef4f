"""Past sessions, from their headers and the ends of their event logs.

Nothing here is derived from the volume that was heard, which may be shaped or someone else's.
Nothing here imports NumPy either, which takes as long as listing a thousand sessions.
"""

import math
import os
import shutil
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Any

from melodrive.errors import MelodriveError, unreadable
from melodrive.files.session_folder import layout
from melodrive.files.session_folder.event_lines import Record, channels_in, events_in, number
from melodrive.files.session_folder.saved import (
    as_judged_today,
    dropped_signal_name,
    header_in,
    led_breath,
    load_stream,
    started_at,
    unix_time_s,
)
from melodrive.storage.dates.order import Place, Stamp, places, stamp_of
from melodrive.storage.folder_lock import CAN_LOCK, is_locked
from melodrive.storage.notes import FIRST_PERSON_ID, Notes, load_notes
from melodrive.support.disk import sync_entries

# Holds the summary, even behind the zeros that a power cut leaves.
_TAIL_BYTES = 16384
_HEADER_BYTES = 1 << 20
# A running session adds to its log every second.
_FRESH_S = 10
# Version 1 names neither source nor program. These are the marks that its writer left.
_V1_SIMULATED_NAMES = (
    *("melo_0000000001", "qp_2220000001", "Muse-4F16", "Muse-4F20"),
    *("MuseS-4F21", "MuseS-4F30", "MuseS-4F31"),
)
_V1_GUIDED_FILE, _V1_GUIDED_DURATION_S = "task.csv", 1e7
_NO_NOTES, _NO_STAMP = Notes(), Stamp()


class Label(StrEnum):
    """Why a session does not count as progress."""

    SIMULATED = "simulated"
    REPLAYED = "replayed"
    GUIDED = "guided"
    SHAM = "sham"
    #: Both arms have it: to count only the real one as progress would tell them apart.
    STUDY = "study"
    FAILED = "failed"
    CUT_OFF = "cut_off"
    RUNNING = "running"
    UNREADABLE = "unreadable"


@dataclass(frozen=True, slots=True)
class PastSession:
    folder: Path
    size_bytes: int
    labels: tuple[Label, ...]
    #: None also if the clock is known to have been wrong.
    started: datetime | None = None
    source: str | None = None
    program: str | None = None
    duration_s: float = 0.0
    #: These come from the summary, which a session that was killed does not have.
    ending: str | None = None
    verdict: str | None = None
    alpha_change_db: float | None = None
    alpha_prominence_db: float | None = None
    channels: tuple[str, ...] = ()
    #: None with too little signal, and before version 3 of the folder.
    alpha_seen: bool | None = None
    pulse_bpm: float | None = None
    #: Whether the breath was led, and whether at several paces.
    is_breathing: bool = False
    is_pace_search: bool = False
    in_step_share: float | None = None
    swing_bpm: float | None = None
    #: The time with feedback or with a paced breath.
    practice_s: float = 0.0
    person_id: str = FIRST_PERSON_ID
    notes: Notes = _NO_NOTES
    #: If so, its EEG can no longer be replayed or exported.
    is_signal_dropped: bool = False
    stamp: Stamp = _NO_STAMP
    #: A Unix time that only orders. `history` settles it, from the sessions beside this one.
    placed_s: float = -math.inf

    @property
    def started_s(self) -> float:
        return unix_time_s(self.started)

    @property
    def charted_s(self) -> float:
        """Where it stands on a time axis, even with no date."""
        return self.started_s if self.started else self.placed_s

    @property
    def counts_as_progress(self) -> bool:
        """In the heart's swing if the breath was led, and otherwise in alpha."""
        if self.is_breathing:
            is_measured = self.swing_bpm is not None and not self.is_pace_search
        else:
            is_measured = self.alpha_prominence_db is not None and self.alpha_seen is not False
        is_real = not self.labels and self.source is not None
        return is_measured and is_real and math.isfinite(self.charted_s)

    @property
    def was_a_sitting(self) -> bool:
        """Whether someone heard a training, if only a simulator's."""
        return self.practice_s > 0 and not {Label.REPLAYED, Label.GUIDED} & set(self.labels)

    def as_dict(self) -> dict[str, Any]:
        return {
            "name": self.folder.name,
            "started": self.started and self.started.isoformat(),
            "source": self.source,
            "program": self.program,
            "simulated": Label.SIMULATED in self.labels,
            "ending": self.ending,
            "labels": self.labels,
            "counts_as_progress": self.counts_as_progress,
            "duration_s": self.duration_s,
            "verdict": self.verdict,
            "alpha_change_db": self.alpha_change_db,
            "alpha_prominence_db": self.alpha_prominence_db,
            "alpha_seen": self.alpha_seen,
            "channels": self.channels,
            "pulse_bpm": self.pulse_bpm,
            "in_step_share": self.in_step_share,
            "swing_bpm": self.swing_bpm,
            "feeling": self.notes.feeling,
            "note": self.notes.note,
            "signal_dropped": self.is_signal_dropped,
            "size_bytes": self.size_bytes,
            "folder": str(self.folder),
        }


def history(sessions_folder: Path) -> list[PastSession]:
    """List the sessions in a folder, newest first."""
    folders = (sessions_folder / name for name in sorted(_names(sessions_folder), reverse=True))
    sessions = list(filter(None, map(past_session, folders)))
    placed = zip(places([each.stamp for each in sessions]), sessions, strict=True)
    return [_at(*each) for each in sorted(placed, key=lambda each: each[0][:2], reverse=True)]


def _at(place: Place, session: PastSession) -> PastSession:
    if place.time_s == session.placed_s and not place.was_ahead:
        return session
    started = None if place.was_ahead else session.started
    return replace(session, started=started, placed_s=place.time_s)


def find(sessions_folder: Path, name: str) -> PastSession:
    """Only a name that the folder itself lists becomes part of a path."""
    if name in _names(sessions_folder) and (session := past_session(sessions_folder / name)):
        return session
    raise MelodriveError(f"There is no session {name!r}", "Choose one from the list of sessions")


def latest(sessions_folder: Path) -> PastSession:
    for session in history(sessions_folder):
        if Label.UNREADABLE not in session.labels:
            return session
    raise MelodriveError(
        f"There is no session in {sessions_folder} yet", "Hold one, or name a folder or a file"
    )


def of_person(sessions: Sequence[PastSession], person_id: str) -> list[PastSession]:
    return [each for each in sessions if each.person_id == person_id]


def has_sat(sessions_folder: Path, person_id: str, *, if_simulated: bool = False) -> bool:
    """A demonstration counts only `if_simulated`. It reads no further than to the newest."""
    names = sorted(_names(sessions_folder), reverse=True)
    sessions = filter(None, (past_session(sessions_folder / name) for name in names))
    sittings = (each for each in sessions if each.person_id == person_id and each.was_a_sitting)
    return any(if_simulated or Label.SIMULATED not in each.labels for each in sittings)


def comparable(sessions: Sequence[PastSession]) -> list[PastSession]:
    """Those that count for alpha, at the electrodes of the newest that does, oldest first."""
    counted = [x for x in reversed(sessions) if x.counts_as_progress and not x.is_breathing]
    return [each for each in counted if set(each.channels) == set(counted[-1].channels)]


def comparable_in_swing(sessions: Sequence[PastSession]) -> list[PastSession]:
    """The breathing sessions that count as progress, oldest first."""
    return [each for each in reversed(sessions) if each.counts_as_progress and each.is_breathing]


def free_bytes(sessions_folder: Path) -> int | None:
    with suppress(OSError):
        return shutil.disk_usage(sessions_folder).free
    return None


def check_ended(folder: Path) -> None:
    if is_locked(folder):
        raise MelodriveError(f"The session {folder} is running", "Wait for its end")


def check_deletable(session: PastSession) -> None:
    if Label.RUNNING in session.labels or is_locked(session.folder):
        raise MelodriveError(f"The session {session.folder.name!r} is running", "Stop it first")


def delete(session: PastSession) -> None:
    """A link is removed, and what it leads to is left alone."""
    check_deletable(session)
    folder = session.folder
    try:
        if folder.is_symlink():
            folder.unlink()
        else:
            # The header goes last, so that what a failure leaves is still listed.
            for path in sorted(folder.iterdir(), key=lambda each: each.name == layout.HEADER):
                shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
            folder.rmdir()
    except OSError as error:
        raise MelodriveError(
            f"Cannot delete {folder}: {error.strerror}",
            "Check who owns it, and that it is writable",
        ) from error
    sync_entries(folder.parent)


def past_session(folder: Path) -> PastSession | None:
    """None if it is no session folder."""
    size_bytes = 0
    try:
        with os.scandir(folder) as entries:
            files = {each.name: each for each in entries}
    except OSError:
        return None
    if layout.HEADER not in files:
        return None
    with suppress(MelodriveError, OSError, RecursionError):
        size_bytes = sum(map(_size_bytes, files.values()))
        if header := header_in(_tail(files[layout.HEADER], _HEADER_BYTES), folder):
            return _describe(folder, size_bytes, header, files)
    return PastSession(folder, size_bytes, (Label.UNREADABLE,))


def _names(sessions_folder: Path) -> list[str]:
    try:
        return os.listdir(sessions_folder)  # noqa: PTH208 - names sort far faster than paths
    except FileNotFoundError:
        return []
    except OSError as error:
        raise unreadable(sessions_folder, error) from error


def _size_bytes(entry: os.DirEntry[str]) -> int:
    if not entry.is_dir(follow_symlinks=False):
        return entry.stat(follow_symlinks=False).st_size
    with os.scandir(entry) as entries:
        return sum(map(_size_bytes, entries))


def _describe(
    folder: Path, size_bytes: int, header: Record, files: Mapping[str, os.DirEntry[str]]
) -> PastSession:
    log = files.get(layout.EVENTS)
    last = _summary_or_last_event(log) if log else {}
    summary = as_judged_today(last) if last.get("event") == "summary" else {}
    source, program = _text(header.get("source")), _text(header.get("program"))
    is_version_1 = header["version"] == 1
    is_simulated = source == "simulator"
    # A replay keeps the name of the headset that made its recording.
    stream = load_stream(folder) if source in (None, "file") else {}
    is_simulated |= stream.get("device_name") in _V1_SIMULATED_NAMES
    is_dropped = layout.SIGNAL_RESULTS in files and files.keys().isdisjoint(layout.SIGNAL_FILES)
    if is_version_1 and source is None:
        duration_s = header.get("settings", {}).get("duration")
        is_guided = _V1_GUIDED_FILE in files or duration_s == _V1_GUIDED_DURATION_S
        program = "guided" if is_guided else "classic"
        signal_names = [dropped_signal_name(folder)] if is_dropped else files
        if layout.CAPTURE in signal_names:
            source = "simulator" if is_simulated else "headset"
        elif layout.SAMPLES in signal_names:
            source = "lsl" if stream.get("model") == "lsl" else "file"
    is_running = not summary and is_locked(folder)
    if log and not summary and (is_version_1 or not CAN_LOCK):
        is_running |= abs(time.time() - log.stat().st_mtime) < _FRESH_S
    applies = {
        Label.SIMULATED: is_simulated,
        Label.REPLAYED: source in ("file", "array"),
        Label.GUIDED: program == "guided",
        Label.SHAM: "sham" in header,
        Label.STUDY: "study" in header,
        Label.FAILED: summary.get("ending") in ("failed", "not_worn"),
        Label.CUT_OFF: not summary and not is_running,
        Label.RUNNING: is_running,
    }
    is_breathing = bool(summary.get("pace")) or led_breath(header)
    # A session that trained other bands, or the breath, was not after more alpha.
    on_alpha = {} if summary.get("trained") or summary.get("bedtime") or is_breathing else summary
    is_seen = None if is_breathing or summary.get("bedtime") else summary.get("alpha_seen")
    notes, stamp = _NO_NOTES, stamp_of(header)
    if layout.NOTES in files:
        with suppress(MelodriveError):
            notes = load_notes(folder)
    return PastSession(
        folder,
        size_bytes,
        tuple(label for label, is_so in applies.items() if is_so),
        started_at(header),
        source,
        program,
        float(last.get("t", 0)),
        _text(summary.get("ending")),
        _text(on_alpha.get("verdict")),
        number(on_alpha.get("alpha_change_db")),
        number(on_alpha.get("alpha_prominence_db")),
        channels_in(summary),
        is_seen if isinstance(is_seen, bool) else None,
        number(summary.get("pulse_bpm")),
        is_breathing,
        # A search that was stopped within its first pace has no swings to compare.
        bool(summary.get("swings_by_pace")) or program == "find-pace",
        number(summary.get("in_step_share")),
        number(summary.get("swing_bpm")),
        _practice_s(last, is_breathing=is_breathing),
        notes.person or _text(header.get("person")) or FIRST_PERSON_ID,
        notes,
        is_dropped,
        stamp,
        stamp.reading_s,
    )


def _practice_s(last: Record, *, is_breathing: bool) -> float:
    """A session that was cut off has no figure of its own, and was sat all the same."""
    feedback_s = number(last.get("feedback_s"))
    is_pacing_alone = is_breathing and not feedback_s and last.get("pace")
    return max(
        0.0, float(last.get("t", 0)) if feedback_s is None or is_pacing_alone else feedback_s
    )


def _summary_or_last_event(log: os.DirEntry[str]) -> Record:
    tail = _tail(log, _TAIL_BYTES)
    # As a rule the summary is the last line, and the others need not even be split.
    for event in events_in(tail.rstrip().rsplit(b"\n", 1)[-1:]):
        if event["event"] == "summary":
            return event
    events = list(events_in(tail.splitlines()))[::-1]
    return next((x for x in events if x["event"] == "summary"), events[0] if events else {})


def _tail(entry: os.DirEntry[str], most_bytes: int) -> bytes:
    if not entry.is_file():
        return b""
    size_bytes = entry.stat().st_size
    with open(entry, "rb", buffering=0) as file:  # noqa: PTH123 - a Path costs as much as the read
        file.seek(max(0, size_bytes - most_bytes))
        return file.read(min(size_bytes, most_bytes))


def _text(value: object) -> str | None:
    return value if isinstance(value, str) else None
