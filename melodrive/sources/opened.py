"""A source that is ready to run, with what a session must know of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from melodrive.packets import Source
from melodrive.session.conductor import Timing


@dataclass(frozen=True, slots=True)
class OpenedSource:
    source: Source
    timing: Timing = Timing(live=True)  # noqa: RUF009 - it is frozen
    #: Whether the source passes on a device's raw notifications.
    raw: bool = False
    #: Given the number of samples in the session, returns more figures for the summary.
    figures: Callable[[int], Mapping[str, Any]] = lambda _: {}
