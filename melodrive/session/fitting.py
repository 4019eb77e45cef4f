"""Decides when the headset sits well enough to calibrate."""

import math
from collections.abc import Sequence

from melodrive.dsp.quality.grades import GOOD_QUALITY
from melodrive.events import Heart
from melodrive.session.messages import Advice

# The Melomind's high-pass filter rings for 4.4 s after the stream starts.
TRANSIENT_S = 5
_STEADY_S = 3
# After this long, one good electrode will do: it is all that the index needs.
_PATIENCE_S = 20
# Time enough for one of the sentences below.
_SPEAKING_S = 8
_PULSE_PATIENCE_S = 30
HOW_TO_BREATHE = (
    "Breathe in as the sound swells, and out as it sinks. "
    "Breathe lightly, and stop if you feel dizzy."
)
NO_SENSOR = "There is no pulse sensor and no strap. You can breathe with the pacing alone."
NO_PULSE = "There is no pulse yet. Let the band lie flat on your forehead, and keep still."
NO_PULSE_FROM_STRAP = "There is no pulse yet. Please wet the strap, and check that it is tight."


class Fitting:
    def __init__(self, choices: Sequence[Sequence[int]], transient_s: int = TRANSIENT_S) -> None:
        """The choices are the preferred channels, and then those to fall back on."""
        self._seconds = -transient_s
        self._preferred = choices[0]
        self._good_runs = {row: 0 for rows in choices for row in rows}

    def is_ready_after(self, qualities: Sequence[float]) -> bool:
        """Take the next second's quality for each channel."""
        self._seconds += 1
        if self._seconds <= 0:
            return False
        self._good_runs = {
            row: run + 1 if qualities[row] >= GOOD_QUALITY else 0
            for row, run in self._good_runs.items()
        }
        if self._seconds < _PATIENCE_S:
            return all(self._good_runs[row] >= _STEADY_S for row in self._preferred)
        return max(self._good_runs.values()) >= _STEADY_S


class PulseFitting:
    """For a program that needs a pulse and no EEG. It begins in the end even without one."""

    def __init__(self, *, has_strap: bool) -> None:
        self._has_strap = has_strap
        self._has_sensor = False
        self._pulse_t = -math.inf

    def hear(self, heart: Heart) -> None:
        self._has_sensor = True
        if heart.rate_bpm and heart.rr_ms:
            self._pulse_t = heart.t

    def is_worn_at(self, t: float) -> bool:
        """With no sensor nothing tells, and the pace goes on alone."""
        return not self._has_sensor or t - self._pulse_t < _STEADY_S

    def is_ready_at(self, t: float) -> bool:
        if self._has_sensor or self._has_strap:
            return t >= _PULSE_PATIENCE_S or (t >= _SPEAKING_S and t - self._pulse_t < _STEADY_S)
        return t >= 2 * _SPEAKING_S

    def advice_at(self, t: float) -> Advice | None:
        second, may_come = round(t), self._has_sensor or self._has_strap
        if second == 1:
            return Advice(t, HOW_TO_BREATHE, (), is_fault=False)
        if second == 1 + _SPEAKING_S and not may_come:
            return Advice(t, NO_SENSOR, ())
        if second == 2 * _SPEAKING_S and may_come and not self.is_ready_at(t):
            return Advice(t, NO_PULSE_FROM_STRAP if self._has_strap else NO_PULSE, ())
        return None
