"""Artifacts as samples that stray from the signal's own spread.

The paper's rule is the mean plus or minus k standard deviations (Back de Luca, Motoi and
Saraceni). Artifacts inflate that deviation, and clean signal crosses 2 of them every second,
so the default takes its spread from the quieter stretches alone.
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from melodrive.dsp.filters import band_pass
from melodrive.packets import Samples

PAPER_OFFLINE_K, PAPER_LIVE_K = 2.0, 4.0
#: The lowest that flag at most one clean second in twenty: see docs/methods/sonify.md.
ROBUST_OFFLINE_K, ROBUST_LIVE_K = 6.0, 7.5
_EYE_BAND_HZ = (1.0, 10.0)
# A mean over this span passes a blink, and has nulls at 10, 50 and 60 Hz.
_BLINK_S = 0.1
#: A median over this span follows drift but not a blink. It is all the past that a view needs.
CONTEXT_S = 2.0
# What a mean over this span leaves out is above the alpha band.
_MUSCLE_S = 0.02
_QUIET_PERCENTILE = 25
_STRETCH_SAMPLES = 32
# The spread is taken from this many samples a second, in stretches of half a second.
_REFERENCE_RATE_HZ = 64
# For the eyes and for muscle. On a very quiet electrode, ordinary EEG would else count.
_LEAST_SPREAD_UV = np.array([6.0, 2.0])[:, None, None]


class Rule(StrEnum):
    ROBUST = "robust"
    PAPER = "paper"


@dataclass(frozen=True, slots=True)
class Detector:
    rate_hz: float
    rule: Rule
    k: float
    #: A live detector cannot look ahead.
    live: bool

    @classmethod
    def of(cls, rate_hz: float, rule: str, k: float | None, *, live: bool) -> "Detector":
        papers_k = PAPER_LIVE_K if live else PAPER_OFFLINE_K
        robust_k = ROBUST_LIVE_K if live else ROBUST_OFFLINE_K
        return cls(rate_hz, Rule(rule), k or (papers_k if rule == Rule.PAPER else robust_k), live)

    def views(self, signal_uv: Samples) -> Samples:
        """From channels x samples with no NaN, the signals to look in, on a new first axis."""
        if self.rule is Rule.PAPER:
            if self.live:
                return signal_uv[None]
            centred_uv = signal_uv - signal_uv.mean(axis=1, keepdims=True)
            return np.stack([signal_uv, band_pass(centred_uv, self.rate_hz, *_EYE_BAND_HZ)])
        smooth_uv, fast_uv = self._mean(signal_uv, _BLINK_S), signal_uv
        # Once would let half of a strong alpha rhythm through.
        for _ in range(2):
            fast_uv = fast_uv - self._mean(fast_uv, _MUSCLE_S)
        if not self.live:
            # Where the mean is held, a rhythm is left over, which would pass for muscle.
            edge = round(_MUSCLE_S * self.rate_hz)
            fast_uv[:, :edge] = fast_uv[:, -edge:] = 0
        muscle_uv = np.sqrt(self._mean(fast_uv**2, _BLINK_S).clip(0))
        return np.stack([smooth_uv - self._drift(smooth_uv), muscle_uv])

    def thinned(self, views: Samples) -> Samples:
        """As much of the views as a reference needs."""
        if self.rule is Rule.PAPER:
            return views
        return views[..., :: max(1, round(self.rate_hz / _REFERENCE_RATE_HZ))]

    def excess(self, views: Samples, reference: Samples) -> Samples:
        """How far each sample strays in its worst view: above 1 is an artifact."""
        if self.rule is Rule.PAPER:
            views = views - reference.mean(axis=-1, keepdims=True)
            spread = np.maximum(reference.std(axis=-1, keepdims=True), 1e-9)
        else:
            length = min(_STRETCH_SAMPLES, reference.shape[-1])
            stretches = sliding_window_view(reference, length, axis=-1)[:, :, ::length]
            levels = np.sort(np.sqrt((stretches**2).mean(axis=-1)))
            quiet = levels.shape[-1] * _QUIET_PERCENTILE // 100
            spread = np.maximum(levels[..., quiet, None], _LEAST_SPREAD_UV)
        worst: Samples = (np.abs(views) / (self.k * spread)).max(axis=0)
        return worst

    def _mean(self, signal_uv: Samples, span_s: float) -> Samples:
        """A moving mean: centred, or if live of what came before. The ends hold their value."""
        span = min(max(2, round(span_s * self.rate_hz)), signal_uv.shape[1])
        ahead = 0 if self.live else span // 2
        sums, means = np.cumsum(signal_uv, axis=1), np.empty(signal_uv.shape)
        first, stop = span - 1 - ahead, signal_uv.shape[1] - ahead
        means[:, : first + 1] = sums[:, span - 1 : span] / span
        means[:, first + 1 : stop] = (sums[:, span:] - sums[:, :-span]) / span
        means[:, stop:] = means[:, stop - 1 : stop]
        return means

    def _drift(self, smooth_uv: Samples) -> Samples:
        step = round(_BLINK_S * self.rate_hz)
        coarse_uv, half = smooth_uv[:, ::step], round(CONTEXT_S / _BLINK_S / 2)
        if self.live:
            return np.median(coarse_uv, axis=1, keepdims=True)
        padded_uv = np.pad(coarse_uv, [(0, 0), (half, half)], "edge")
        medians_uv = np.median(sliding_window_view(padded_uv, 2 * half + 1, axis=1), axis=-1)
        return np.repeat(medians_uv, step, axis=1)[:, : smooth_uv.shape[1]]


def spans(flagged: np.ndarray, hold: int) -> list[tuple[int, int]]:
    """The stretches that are covered if each flagged sample lasts for `hold` samples."""
    at = np.flatnonzero(flagged)
    if not at.size:
        return []
    breaks = np.flatnonzero(np.diff(at) > hold)
    starts, lasts = at[np.r_[0, breaks + 1]], at[np.r_[breaks, -1]]
    return list(zip(starts.tolist(), (lasts + hold).tolist(), strict=True))
