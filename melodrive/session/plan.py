"""What a session must know of its source and its purpose, beyond the settings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from melodrive.learn.model import Model


@dataclass(frozen=True, slots=True)
class Plan:
    #: A live source cannot wait for its reader, and its wearer needs time to settle.
    live: bool
    #: Where a recording's calibration begins. A live session finds that by fitting.
    calibration_starts_s: float = 0.0
    #: The length of a recording.
    length_s: float | None = None
    #: Whether to look for artifacts even if they are not to be heard.
    watches_artifacts: bool = False
    #: A sonification or a guided recording has no calibration and no index.
    only_listens: bool = False
    sonifies: bool = False
    #: For the model index.
    model: "Model | None" = None
    #: Given the number of samples in the session, returns more figures for the summary.
    figures: Callable[[int], Mapping[str, Any]] = lambda _: {}
