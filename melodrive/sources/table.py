"""The table of sources: each kind of origin, and how it is opened."""

from collections.abc import Callable
from os import PathLike
from typing import Any, NamedTuple

from melodrive.settings import Settings
from melodrive.sources.array import Array, AsyncSource, open_array, open_async_source
from melodrive.sources.board import Board, open_board
from melodrive.sources.file import File, open_file
from melodrive.sources.headset import Headset, open_headset
from melodrive.sources.lsl.origin import LslStream, open_lsl
from melodrive.sources.opened import OpenedSource, Purpose
from melodrive.sources.osc import OscStream, open_osc
from melodrive.sources.simulator import Simulator, open_simulator

Origin = Headset | Simulator | File | Array | AsyncSource | LslStream | OscStream | Board


class SourceRow(NamedTuple):
    #: As a session folder records it.
    name: str
    open: Callable[[Any, Settings, Purpose], OpenedSource]


SOURCES: dict[type, SourceRow] = {
    Headset: SourceRow("headset", open_headset),
    Simulator: SourceRow("simulator", open_simulator),
    File: SourceRow("file", open_file),
    Array: SourceRow("array", open_array),
    AsyncSource: SourceRow("async", open_async_source),
    LslStream: SourceRow("lsl", open_lsl),
    OscStream: SourceRow("osc", open_osc),
    Board: SourceRow("board", open_board),
}


def as_origin(origin: Origin | str | PathLike[str]) -> Origin:
    return File(origin) if isinstance(origin, str | PathLike) else origin


def chosen_origin(origin: Origin, settings: Settings) -> Origin:
    """The setting `osc` takes the place of the paired headset, but not of one that is named."""
    return OscStream(settings.osc) if settings.osc and origin == Headset() else origin


def row_of(origin: Origin) -> SourceRow:
    for kind, row in SOURCES.items():
        if isinstance(origin, kind):
            return row
    given = f"the class {origin.__name__}" if isinstance(origin, type) else type(origin).__name__
    kinds = ", ".join(f"{kind.__name__}(...)" for kind in SOURCES)
    raise TypeError(f"The origin must be a path or one of melodrive's {kinds}, not {given}")


def open_origin(origin: Origin, settings: Settings) -> OpenedSource:
    origin = chosen_origin(origin, settings)
    return row_of(origin).open(origin, settings, Purpose())
