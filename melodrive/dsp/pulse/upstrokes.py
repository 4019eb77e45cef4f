"""The steep rises of a wave. In a pulse wave each is a beat, and its best-timed point."""

from dataclasses import dataclass

import numpy as np

from melodrive.packets import Samples

# About as long as an upstroke, so that it keeps the pulse and little of the noise.
_SMOOTHING_S = 0.16
# Two beats are no closer than this, which is 200 a minute.
_REFRACTORY_S = 0.3
# The wave reflected from the body follows a beat within this time, and is less steep.
_ECHO_S, _ECHO_SHARE = 0.42, 0.65
# A ripple between two beats is far less steep than either.
_RIPPLE_S, _RIPPLE_SHARE = 1.5, 0.35
_SHAPE_BEFORE_S, _SHAPE_AFTER_S = 0.15, 0.35

#: How much of the wave is read on either side of a moment, to say whether it is an upstroke.
BEHIND_S, AHEAD_S = 2.0, 0.5


@dataclass(frozen=True, slots=True, eq=False)
class Upstroke:
    #: The steepest moment, between samples.
    t: float
    steepness: float
    #: The slope around it, with a mean of 0 and a length of 1.
    shape: Samples
    #: The slope that leads up to it, at `rate_hz`.
    lead: Samples
    rate_hz: float
    #: The share of `shape` that bridges lost samples.
    bridged_share: float
    #: False if samples were lost from the rise itself.
    is_exact: bool

    def crest_since(self, earlier: "Upstroke") -> float:
        """The crest factor of the slope in the cycle between the two, by the lesser of them."""
        cycle = self.lead[-max(2, round((self.t - earlier.t) * self.rate_hz)) :]
        return float((min(self.steepness, earlier.steepness) - cycle.mean()) / cycle.std())


class UpstrokeFinder:
    """Finds upstrokes in stretches of a wave of one rate. It keeps nothing between calls."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._half = max(1, self._samples(_SMOOTHING_S / 2))
        window = np.hanning(2 * self._half + 1)[1:-1]
        self._kernel = np.convolve(window / window.sum(), (1, 0, -1))

    def find(self, wave: Samples, is_lost: Samples, first_t: float) -> list[Upstroke]:
        """Those from BEHIND_S after the start of `wave` to AHEAD_S before its end."""
        slope = np.convolve(wave - wave[0], self._kernel, "valid")
        # Drift adds a constant to the slope, and most of a beat lies near that constant.
        slope -= np.sort(slope)[slope.size // 2]
        is_lost = is_lost[self._half : -self._half]
        start = self._samples(BEHIND_S) - self._half
        stop = wave.size - self._samples(AHEAD_S) - self._half
        middle = slope[start:stop]
        is_peak = (middle > slope[start - 1 : stop - 1]) & (middle >= slope[start + 1 : stop + 1])
        # Rounding leaves a flat or straight wave with peaks far below any sensor's step.
        is_peak &= middle > 1e-12 * np.abs(wave).max()
        return [
            self._describe(slope, is_lost, at, first_t)
            for at in (start + np.flatnonzero(is_peak)).tolist()
            if self._stands_out(slope, at)
        ]

    def _samples(self, seconds: float) -> int:
        return round(seconds * self._rate_hz)

    def _stands_out(self, slope: Samples, at: int) -> bool:
        near = self._samples(_REFRACTORY_S)
        return bool(
            slope[at - near : at + near + 1].argmax() == near
            and slope[at] > _ECHO_SHARE * slope[at - self._samples(_ECHO_S) : at].max()
            and slope[at] > _RIPPLE_SHARE * slope[at - self._samples(_RIPPLE_S) :].max()
        )

    def _describe(self, slope: Samples, is_lost: Samples, at: int, first_t: float) -> Upstroke:
        before, top, after = slope[at - 1 : at + 2].tolist()
        # The top of the parabola through three samples.
        between = (before - after) / (2 * (before - 2 * top + after))
        span = slice(at - self._samples(_SHAPE_BEFORE_S), at + self._samples(_SHAPE_AFTER_S) + 1)
        shape = slope[span] - slope[span].mean()
        return Upstroke(
            t=first_t + (at + self._half + between) / self._rate_hz,
            steepness=top,
            shape=shape / np.sqrt(shape @ shape),
            lead=slope[: at + 1],
            rate_hz=self._rate_hz,
            bridged_share=float(is_lost[span].mean()),
            is_exact=not is_lost[at - self._half : at + self._half + 1].any(),
        )
