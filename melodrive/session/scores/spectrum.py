"""The mean spectrum of a phase's usable seconds, in which alpha is looked for."""

from itertools import groupby

import numpy as np

from melodrive.dsp.bands.alpha_peak import standing_peak_hz
from melodrive.dsp.filters import detrend
from melodrive.indices.interface import Second
from melodrive.packets import Samples

WINDOW_S = 2
_FREQUENCIES_HZ = np.arange(0, 20, 1 / WINDOW_S)
_LEVELLED = _FREQUENCIES_HZ >= 3
_BATCH = 16


class MeanSpectrum:
    def __init__(self) -> None:
        #: How many windows it has taken. Electrodes count as one, since they share much.
        self.windows = 0
        self._sum = np.zeros(_FREQUENCIES_HZ.size)
        self._first: Second | None = None
        self._unread_uv: list[Samples] = []

    def add(self, second: Second) -> None:
        """Take a second, from the electrodes that drive the feedback."""
        first, self._first = self._first, second
        if first is None or first.block != second.block:
            return
        rows = [row for row in second.rows if min(s.grades[row].value for s in (first, second)) > 0]
        if rows:
            self._unread_uv.append(np.hstack([first.samples_uv[rows], second.samples_uv[rows]]))
            self._first, self.windows = None, self.windows + 1
        if len(self._unread_uv) == _BATCH:
            self._read()

    def alpha_peak_hz(self) -> float | None:
        self._read()
        return (
            standing_peak_hz(self._sum, _FREQUENCIES_HZ, self.windows) if self._sum.all() else None
        )

    def _read(self) -> None:
        for (rows, length), alike_uv in groupby(self._unread_uv, np.shape):
            tapered_uv = detrend(np.vstack(list(alike_uv))) * np.hanning(length)
            power = np.abs(np.fft.rfft(tapered_uv)[:, : _FREQUENCIES_HZ.size]) ** 2
            power = power[(power > 0).all(axis=1)]
            # Each at the same level, or a few noisy seconds would outweigh all the rest.
            levels = np.exp(np.log(power[:, _LEVELLED]).mean(axis=1, keepdims=True))
            self._sum += (power / levels).sum(axis=0) / rows
        self._unread_uv.clear()
