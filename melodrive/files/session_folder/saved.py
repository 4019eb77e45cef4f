"""Reads back what a session folder says of its session, however its writer ended."""

import heapq
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import TypeVar

from melodrive.errors import MelodriveError, unreadable
from melodrive.events import BlockBegan, Event, Feedback, Phase, PhaseChanged, Summary, Unblinded
from melodrive.files.session_folder import layout
from melodrive.files.session_folder.event_lines import (
    Record,
    events_in,
    records_in,
    time_s,
    with_implied_blocks,
)
from melodrive.session.programs.block_kinds import Kind
from melodrive.support.documents import log_lines_in, parse_json, read_document
from melodrive.support.typed_json import number

_FEEDBACK = b'"event": "feedback"'
# What was unsealed goes before whatever else has its time, such as the next block.
_LOGS = (layout.UNBLINDED, layout.EVENTS)
_E = TypeVar("_E", bound=Event)


class ClockState(StrEnum):
    """What was known of the clock that dated a session."""

    NETWORK = "network"
    #: Nothing spoke against it.
    UNCHECKED = "unchecked"
    #: It had not been set since the machine was switched on, or was behind an earlier session.
    UNSET = "unset"


@dataclass(frozen=True, slots=True)
class SavedSession:
    """A file that is absent or was torn by a crash leaves its field empty."""

    header: Record
    stream: Record
    #: The first, of a program that has several.
    calibration: Record
    events: Sequence[Event]

    @property
    def started(self) -> datetime | None:
        return started_at(self.header)

    @property
    def calibration_starts_s(self) -> float:
        """Of the calibration that succeeded, or else of the last that was begun."""
        tries = [each.t for each in self.of_type(PhaseChanged) if each.name is Phase.CALIBRATION]
        start_s = time_s(self.calibration.get("start"))
        return float(max(tries, default=0)) if start_s is None else start_s

    @property
    def study(self) -> Record:
        """Its place in a study, if it has one."""
        study = self.header.get("study")
        return study if isinstance(study, dict) else {}

    @property
    def arm(self) -> str | None:
        """Of a study's session, once that is unblinded."""
        return next((each.arm for each in self.of_type(Unblinded)), None)

    @property
    def is_blind(self) -> bool:
        return bool(self.study) and self.arm is None

    @property
    def donor(self) -> str | None:
        """The session whose volumes were heard, if this is known to have been a sham."""
        if self.arm == "sham":
            return self.of_type(Unblinded)[0].donor
        return str(self.header["sham"]) if "sham" in self.header else None

    @property
    def feedback(self) -> dict[str, list[float | None]]:
        """Its `t`, `index` and `volume` as columns, with None for what is no number."""
        steps = self.of_type(Feedback)
        return {key: [number(getattr(x, key)) for x in steps] for key in ("t", "index", "volume")}

    @property
    def summary(self) -> Summary | None:
        return next(iter(self.of_type(Summary)), None)

    def of_type(self, kind: type[_E]) -> list[_E]:
        return [event for event in self.events if isinstance(event, kind)]


def started_at(header: Record) -> datetime | None:
    """None also if the clock is known to have been wrong."""
    return None if clock_of(header).get("state") == ClockState.UNSET else reading_of(header)


def reading_of(header: Record) -> datetime | None:
    """What the clock said as the session began, right or wrong."""
    try:
        return datetime.fromisoformat(header["started"])
    except (KeyError, TypeError, ValueError):
        return None


def clock_of(header: Record) -> Record:
    clock = header.get("clock")
    return clock if isinstance(clock, dict) else {}


def unix_time_s(date: datetime | None) -> float:
    """Orders times with and without a zone; an unknown one is the oldest."""
    try:
        return date.timestamp() if date else -math.inf
    except (OverflowError, OSError, ValueError):
        return -math.inf


def began_training(events: Iterable[Event]) -> bool:
    return any(isinstance(each, BlockBegan) and each.kind == Kind.TRAINING for each in events)


def time_trained_s(folder: Path, summary: Summary | None) -> float:
    """The time that a saved session trained for, without its fitting, rests and pauses."""
    if summary and summary.training_s is not None:
        return summary.training_s
    # Before 0.3, a summary counted only the seconds with feedback.
    if summary and summary.feedback_s:
        return summary.feedback_s
    trained_s, t, is_training = 0.0, 0.0, False
    for event in with_implied_blocks(logged_events(folder, with_feedback=False)):
        trained_s += max(0.0, event.t - t) if is_training else 0.0
        t = max(t, event.t)
        if isinstance(event, BlockBegan | PhaseChanged):
            is_training = isinstance(event, BlockBegan) and event.kind == Kind.TRAINING
    return trained_s


def load_session(folder: Path, *, with_feedback: bool = True) -> SavedSession:
    """Feedback is nearly all of a log, so one is read far more quickly without it."""
    header, calibration = load_header(folder), next(iter(load_calibrations(folder)), {})
    events = list(logged_events(folder, with_feedback=with_feedback))
    return SavedSession(header, load_stream(folder), calibration, events)


def logged_events(folder: Path, *, with_feedback: bool = True) -> Iterator[Event]:
    """Yield a session's events in order, with those that a study has unsealed."""
    logs = ((x for x in _lines(folder / y) if with_feedback or _FEEDBACK not in x) for y in _LOGS)
    return heapq.merge(*map(events_in, logs), key=attrgetter("t"))


def logged_records(folder: Path) -> Iterator[Record]:
    """The same as they stand in the log, for a program that reads it by itself."""
    return heapq.merge(*(records_in(_lines(folder / name)) for name in _LOGS), key=itemgetter("t"))


def load_calibrations(folder: Path) -> list[Record]:
    """What each calibration that succeeded has found, with its `start` and `end`."""
    path = folder / layout.CALIBRATION
    only = _object(path)
    return [only] if only else [_parse(line, path) for line in _lines(path)]


def load_header(folder: Path) -> Record:
    if not layout.is_session(folder):
        raise MelodriveError(
            f"{folder} is not a session folder: it has no readable {layout.HEADER}",
            "Give the folder of one session, or a file",
        )
    return header_in(_content(folder / layout.HEADER), folder)


def header_in(text: bytes, folder: Path) -> Record:
    # It only names the file in a refusal, and a Path is slow to make for each of many sessions.
    header = _parse(text, f"{folder}{os.sep}{layout.HEADER}")
    if header and (version := header.get("version")) not in range(1, layout.FORMAT_VERSION + 1):
        raise MelodriveError(
            f"{folder} has version {version!r}, "
            f"and this melodrive reads up to version {layout.FORMAT_VERSION}",
            "Upgrade melodrive",
        )
    if not isinstance(header.get("settings", {}), dict):
        raise MelodriveError(f"{folder / layout.HEADER} is damaged", "Restore it from a copy")
    return header


def load_stream(folder: Path) -> Record:
    return _object(folder / layout.STREAM)


def dropped_signal_name(folder: Path) -> str:
    """The file that held the raw signal before that was dropped."""
    return str(_object(folder / layout.SIGNAL_RESULTS).get("signal"))


def _object(path: Path) -> Record:
    return _parse(_content(path), path)


def _parse(text: bytes, path: Path | str) -> Record:
    try:
        # After a power cut, a file can have its new length and zeros for its new content.
        value = parse_json(text.strip(b"\0"), path)
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}


def _content(path: Path) -> bytes:
    with _if_present(path):
        return read_document(path)
    return b""


def _lines(path: Path) -> Iterator[bytes]:
    with _if_present(path):
        yield from log_lines_in(path)


@contextmanager
def _if_present(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        return
    except OSError as error:
        raise unreadable(path, error) from error
