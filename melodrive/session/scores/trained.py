"""A program's own bands as one measure, which is then judged as alpha is."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from melodrive.indices.band_tables import Aim
from melodrive.indices.interface import Second
from melodrive.packets import Samples
from melodrive.session.scores.alpha_change import levels_of


class TrainedMeasure:
    def __init__(self, parameters: Mapping[str, Any]) -> None:
        """From what a calibration of the `bands` index found."""
        #: What is rewarded, in words.
        self.aim = str(parameters["trained"])
        bands = parameters["bands"]
        self.bands_hz = {str(b["name"]): (float(b["hz"][0]), float(b["hz"][1])) for b in bands}
        self._bins = [_inner_bins(*each["hz"]) for each in bands]
        up, down = (np.array([b["aim"] == aim for b in bands]) for aim in (Aim.UP, Aim.DOWN))
        self._signs = up / max(1, up.sum()) - down / max(1, down.sum())

    def levels_of(self, seconds: Iterable[Second]) -> Samples:
        """The measure stands in alpha's place, over a background that never changes."""
        measure_db = levels_of(seconds, self._bins) @ self._signs
        return np.stack((measure_db, 0 * measure_db, 0 * measure_db), axis=-1)


def _inner_bins(low_hz: float, high_hz: float) -> tuple[int, int]:
    """A bin on an edge belongs as much to the neighbour."""
    first, last = math.floor(low_hz) + 1, math.ceil(high_hz) - 1
    return min(first, last), max(first, last)
