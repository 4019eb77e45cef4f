"""The simulated wearer's heart, which a headset's optics and a strap both follow."""

import math
import random
from bisect import bisect_right
from collections.abc import Callable

import numpy as np

from melodrive.files.pulse import Intervals, Wave
from melodrive.packets import Samples

#: Takes seconds into the signal, and returns breaths a minute, or None for ordinary breathing.
PaceAt = Callable[[float], float | None]

# One beat in the wave: a quick rise, a slower fall, and the echo from the closing valve.
_RISE_S, _FALL_S = 0.06, 0.13
_ECHO_AFTER_S, _ECHO_WIDTH_S, _ECHO_HEIGHT = 0.3, 0.09, 0.25
_BEFORE_PEAK_S, _AFTER_PEAK_S = 0.3, 0.7

_RESTING_BPM = 68.0
_STEP_S = 0.125
# Slow breathing swings the rate most at one pace, where it meets the reflex that holds the
# blood pressure. Swings are from trough to peak.
_RESONANT_PACE, _RESONANCE_WIDTH = 5.5, 0.6
_RESONANT_SWING_BPM, _LEAST_PACED_SWING_BPM = 16.0, 4.0
_ORDINARY_PACES, _ORDINARY_SWINGS_BPM = (11.0, 19.0), (2.0, 5.5)
_SETTLING_S = 3.0
_WANDER_BPM, _WANDER_MEMORY_S = 1.2, 20.0

_WAVE_RATE_HZ = 128.0
_PULSE_BAND_HZ = (0.6, 8.0)
_SHORTEST_BEAT_S = 0.33
_NEIGHBOURHOOD_S = 2.5


class Heart:
    """A heart whose beats are known. After the last, its wave is flat."""

    def __init__(self, beats_t: list[float]) -> None:
        self._beats_t = beats_t

    def beats_until(self, t: float) -> list[float]:
        """The times of the beats: all up to `t`, and perhaps later ones."""
        return self._beats_t

    def wave(self, times_s: Samples) -> Samples:
        """What an optical sensor sees at these rising times. A beat lifts it by about 1."""
        first_t, last_t = times_s[0] - _AFTER_PEAK_S, times_s[-1] + _BEFORE_PEAK_S
        beats_t = self.beats_until(last_t)
        near_t = beats_t[bisect_right(beats_t, first_t) : bisect_right(beats_t, last_t)]
        since_s = times_s[:, None] - np.array(near_t)
        peaks = np.exp(-0.5 * (since_s / np.where(since_s < 0, _RISE_S, _FALL_S)) ** 2)
        echoes = _ECHO_HEIGHT * np.exp(-0.5 * ((since_s - _ECHO_AFTER_S) / _ECHO_WIDTH_S) ** 2)
        return np.asarray((peaks + echoes).sum(axis=1))


class NaturalHeart(Heart):
    """It beats for ever, and quickens with each breath in."""

    def __init__(self, seed: int = 0, pace_at: PaceAt = lambda _: None) -> None:
        super().__init__([])
        self._random = random.Random(f"heart {seed}")
        self._pace_at = pace_at
        self._t = 0.0
        # How much of the present breath has passed, and of the wait for the next beat.
        self._breath_share, self._beat_share = 0.0, 0.5
        self._swing_bpm = self._wander_bpm = 0.0
        self._ordinary = self._ordinary_breath()

    def beats_until(self, t: float) -> list[float]:
        while self._t < t:
            beats_per_s = self._next_rate_bpm() / 60
            self._t += _STEP_S
            self._beat_share += beats_per_s * _STEP_S
            if self._beat_share >= 1:
                self._beat_share -= 1
                self._beats_t.append(self._t - self._beat_share / beats_per_s)
        return self._beats_t

    def _next_rate_bpm(self) -> float:
        led = self._pace_at(self._t)
        pace, swing_bpm = self._ordinary if led is None else (led, _paced_swing_bpm(led))
        self._breath_share += pace / 60 * _STEP_S
        if self._breath_share >= 1:
            self._breath_share -= 1
            self._ordinary = self._ordinary_breath()
        self._swing_bpm += (swing_bpm - self._swing_bpm) * _STEP_S / _SETTLING_S
        forgotten = _STEP_S / _WANDER_MEMORY_S
        self._wander_bpm *= 1 - forgotten
        self._wander_bpm += self._random.gauss(0, _WANDER_BPM * math.sqrt(2 * forgotten))
        breath = -math.cos(2 * math.pi * self._breath_share)
        return _RESTING_BPM + self._wander_bpm + breath * self._swing_bpm / 2

    def _ordinary_breath(self) -> tuple[float, float]:
        """Each has a pace and a swing of its own."""
        return self._random.uniform(*_ORDINARY_PACES), self._random.uniform(*_ORDINARY_SWINGS_BPM)


def _paced_swing_bpm(pace: float) -> float:
    resonance = 1 / (1 + ((pace - _RESONANT_PACE) / _RESONANCE_WIDTH) ** 2)
    return _LEAST_PACED_SWING_BPM + (_RESONANT_SWING_BPM - _LEAST_PACED_SWING_BPM) * resonance


class RecordedWave(Heart):
    """The optics see the wave as it is. Its beats are looked for only if a strap asks."""

    def __init__(self, wave: Wave) -> None:
        super().__init__([])
        self._times_s = wave.times_s
        centred = wave.values - np.median(wave.values)
        self._values = centred / (np.percentile(abs(centred), 99) or abs(centred).max() or 1.0)
        self._has_looked = False

    def wave(self, times_s: Samples) -> Samples:
        return np.asarray(np.interp(times_s, self._times_s, self._values))

    def beats_until(self, t: float) -> list[float]:
        if not self._has_looked:
            times_s = np.arange(0, self._times_s[-1], 1 / _WAVE_RATE_HZ)
            self._beats_t, self._has_looked = _upstrokes_t(self.wave(times_s)), True
        return self._beats_t


def _upstrokes_t(wave: Samples) -> list[float]:
    """Where the wave rises at least half as steeply as anywhere near."""
    from scipy import ndimage, signal  # Slow to import, and often not needed.

    if len(wave) < _WAVE_RATE_HZ:
        return []
    band = signal.butter(2, _PULSE_BAND_HZ, "bandpass", fs=_WAVE_RATE_HZ, output="sos")
    slope = np.gradient(signal.sosfiltfilt(band, wave))
    near = round(_NEIGHBOURHOOD_S * _WAVE_RATE_HZ)
    least = ndimage.maximum_filter1d(slope, near) / 2
    at, _ = signal.find_peaks(slope, height=least, distance=_SHORTEST_BEAT_S * _WAVE_RATE_HZ)
    # The filter rings on where the wave itself is flat.
    at = at[wave[at + 1] != wave[at - 1]]
    # A parabola through the steepest three samples places a beat between them.
    before, top, after = slope[at - 1], slope[at], slope[at + 1]
    shift = (before - after) / np.minimum(2 * (before - 2 * top + after), -1e-300)
    return [float(each) for each in (at + shift) / _WAVE_RATE_HZ]


def recorded_heart(pulse: Wave | Intervals) -> Heart:
    """The heart that plays a file from the signal's first sample, and ends with it."""
    if isinstance(pulse, Wave):
        return RecordedWave(pulse)
    return Heart([0.0, *(np.cumsum(pulse.rr_ms) / 1000).tolist()])
