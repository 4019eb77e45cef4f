"""Cuts a wave into steps by its own sample count, so that its messages' sizes do not matter."""

import numpy as np

from melodrive.dsp.filters import bridge
from melodrive.dsp.pulse.trust import Beat, Trust
from melodrive.dsp.pulse.upstrokes import AHEAD_S, BEHIND_S, UpstrokeFinder
from melodrive.packets import Samples

# With AHEAD_S, a beat is known at most a second after it.
_STEP_S = 0.5
# Two of a Muse's packets are 0.19 s. A longer loss could hide a whole upstroke.
_LONGEST_BRIDGE_S = 0.2


class BeatFinder:
    """Finds the beats of a pulse wave of any scale that rises with each beat."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._step = round(_STEP_S * rate_hz)
        self._length = round(BEHIND_S * rate_hz) + self._step + round(AHEAD_S * rate_hz)
        self._upstrokes = UpstrokeFinder(rate_hz)
        self._trust = Trust()
        self._wave: Samples = np.full(self._length, np.nan)
        self._waiting: list[Samples] = []
        self._waiting_count = 0
        self._stepped_count = 0

    @property
    def has_pulse(self) -> bool:
        """Whether a pulse can be trusted now."""
        return self._trust.holds_at(self._stepped_count / self._rate_hz - AHEAD_S)

    def feed(self, wave: Samples) -> list[Beat]:
        """Take the next samples, with NaN for lost ones, and give the beats that are now known."""
        self._waiting.append(wave)
        self._waiting_count += wave.size
        if self._waiting_count < self._step:
            return []
        waiting = np.concatenate(self._waiting)
        beats = []
        while waiting.size >= self._step:
            beats += self._advance(waiting[: self._step])
            waiting = waiting[self._step :]
        self._waiting, self._waiting_count = [waiting], waiting.size
        return beats

    def _advance(self, step: Samples) -> list[Beat]:
        self._wave = wave = np.concatenate((self._wave[self._step :], step))
        self._stepped_count += self._step
        first_t = (self._stepped_count - self._length) / self._rate_hz
        is_lost = ~np.isfinite(wave)
        holes_t: list[float] = []
        if is_lost.any():
            holes_t = (first_t + self._in_holes(is_lost) / self._rate_hz).tolist()
            wave = bridge(np.where(is_lost, np.nan, wave)[None])[0]
        beats = []
        for upstroke in self._upstrokes.find(wave, is_lost, first_t):
            if beat := self._trust.judge(upstroke):
                beats.append(_across(beat, holes_t))
        return beats

    def _in_holes(self, is_lost: Samples) -> Samples:
        """The samples that lie in a loss too long to bridge."""
        longest = int(_LONGEST_BRIDGE_S * self._rate_hz)
        lost_nearby = np.convolve(is_lost, np.ones(longest + 1), "same")
        return np.flatnonzero(lost_nearby > longest).astype(float)


def _across(beat: Beat, holes_t: list[float]) -> Beat:
    """Take away a beat's interval if a hole lies in it, or touches either of its ends."""
    if beat.interval_ms is None:
        return beat
    from_t, to_t = beat.t - beat.interval_ms / 1000 - _LONGEST_BRIDGE_S, beat.t + _LONGEST_BRIDGE_S
    return Beat(beat.t, None) if any(from_t <= t <= to_t for t in holes_t) else beat
