"""The recent beats, from a strap or the headset, on the signal's clock."""

import math
from collections import deque

import numpy as np

from melodrive.events import Heart
from melodrive.headsets.heart_rate import BeatScreen
from melodrive.packets import Samples

# Two and a half of the slowest breaths, at the fastest pulse.
_MOST_BEATS = 200
# Intervals have no times of their own. They are added up for as long as the newest beat then falls
# this far before its report; otherwise some were lost.
_LAGS_S, _USUAL_LAG_S = (-1.5, 3.0), 0.75
_STRAP_SILENCE_S = 5.0


class Beats:
    def __init__(self) -> None:
        self._beats: deque[tuple[float, float]] = deque(maxlen=_MOST_BEATS)
        self._screen = BeatScreen()
        self._newest_t = self._strap_t = -math.inf

    def add(self, heart: Heart) -> None:
        """A strap times beats better than light does, so it wins while it works."""
        if heart.source == "strap" and heart.rr_ms:
            self._strap_t = heart.t
        if heart.source != "strap" and heart.t - self._strap_t < _STRAP_SILENCE_S:
            return
        length_s = sum(heart.rr_ms) / 1000
        if heart.rr_ms and not _LAGS_S[0] < heart.t - self._newest_t - length_s < _LAGS_S[1]:
            self._newest_t = heart.t - _USUAL_LAG_S - length_s
            while self._beats and self._beats[-1][0] > self._newest_t:
                self._beats.pop()
        for interval_ms in heart.rr_ms:
            self._newest_t += interval_ms / 1000
            if self._screen.accepts(interval_ms):
                self._beats.append((self._newest_t, 60_000 / interval_ms))

    def since(self, t: float) -> tuple[Samples, Samples]:
        """Each believable beat's time, and the rate by its interval, in beats a minute."""
        times_s, rates_bpm = np.reshape([each for each in self._beats if each[0] > t], (-1, 2)).T
        return times_s, rates_bpm
