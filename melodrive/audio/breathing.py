"""The gain by which a whole scene breathes."""

import math

import pyo

from melodrive.audio.ramp import Ramp

# Between breaths it is 12 dB down: plain to hear with closed eyes, and never silent.
_DEPTH = 0.75
_ENTRY_S, _EXIT_S = 1.5, 3.0
# Hides the step when a breath begins early.
_SMOOTHING_S = 0.05


class Breathing:
    def __init__(self) -> None:
        self._depth = Ramp(0)
        self._angle = pyo.Linseg([(0, 0), (1, 0)])
        emptiness = pyo.Cos(self._angle, mul=-0.5, add=-0.5)
        smooth = pyo.Port(emptiness, _SMOOTHING_S, _SMOOTHING_S, init=-1)
        self.gain = pyo.Sig(smooth, mul=self._depth.signal, add=1)

    def swell(self, in_s: float, out_s: float) -> None:
        self._depth.glide(_DEPTH, _ENTRY_S)
        self._angle.setList([(0, 0), (in_s, math.pi), (in_s + out_s, 2 * math.pi)])
        self._angle.play()

    def rest(self) -> None:
        self._depth.glide(0, _EXIT_S)
