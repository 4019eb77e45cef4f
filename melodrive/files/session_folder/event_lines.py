"""The one reader of an event log, which can be damaged or edited: no value is taken on trust."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

from melodrive.errors import MelodriveError
from melodrive.support.documents import parse_json

Record = Mapping[str, Any]

# A later time is damage, and would be given an array to match.
_LATEST_S = 31 * 86400
_BATCH_LINES = 256


def number(value: object) -> float | None:
    """The value, if it is a number of a sane size."""
    return float(value) if isinstance(value, int | float) and abs(value) < 1e15 else None


def time_s(value: object) -> float | None:
    """The value, if it can be a time in a session."""
    t = number(value)
    return t if t is not None and 0 <= t <= _LATEST_S else None


def channels_in(record: Record) -> tuple[str, ...]:
    """The electrodes that a summary or another line names."""
    names = record.get("channels")
    return tuple(map(str, names)) if isinstance(names, list | tuple) else ()


def events_in(lines: Iterable[bytes]) -> Iterator[Record]:
    """Yield each line that has the name of an event and a time. All others are passed over."""
    lines = iter(lines)
    while batch := list(islice(lines, _BATCH_LINES)):
        for event in _values(batch):
            is_named = isinstance(event, dict) and isinstance(event.get("event"), str)
            if is_named and time_s(event.get("t")) is not None:
                yield event


def _values(lines: list[bytes]) -> list[Any]:
    """Lines parse several times faster together, which they can unless one is damaged."""
    with suppress(MelodriveError, ValueError):
        joined = b",".join(line.strip(b"\0") for line in lines)
        values: list[Any] = parse_json(b"[%b]" % joined, "The log")
        if len(values) == len(lines):
            return values
    return [value for line in lines for value in _values([line])] if lines[1:] else []
