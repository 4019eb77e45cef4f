"""Pools the best channels that work, and changes between them without a jump."""

import math
from collections.abc import Sequence

from melodrive.indices.alpha.guard import ChannelVeto

_MEMORY_S = 4.0
# Shares of the recent readings that were clean. The gap between them stops any dithering.
_FAILING_BELOW, _WORKING_ABOVE = 0.25, 0.6
# Each channel is on its own baseline, so in the long run a change needs no correction.
_FORGETTING_S = 60.0


class ChannelPool:
    """Powers are multiples of each channel's own baseline, and NaN where they are not clean."""

    def __init__(self, groups: Sequence[Sequence[int]], first: int, step_s: float) -> None:
        """The groups come best first, and together hold each channel once."""
        self._groups = [list(group) for group in groups]
        self._step_s = step_s
        channels = sum(map(len, groups))
        self._clean_shares = [float(at in groups[first]) for at in range(channels)]
        self._recent = [1.0] * channels
        self._gain = 1.0
        self._chosen = self._groups[first]
        self._take(first)

    @property
    def group(self) -> list[int]:
        """The channels that it listens to."""
        return self._groups[self._at]

    def add(self, powers: Sequence[float], absent: Sequence[bool]) -> float | None:
        """Return the pooled power, or None to pass the reading over. A gap is no artifact."""
        clean, rate = list(map(math.isfinite, powers)), self._step_s / _MEMORY_S
        for at, is_clean in enumerate(clean):
            self._clean_shares[at] += rate * (is_clean - self._clean_shares[at])
            if is_clean:
                self._recent[at] += rate * (powers[at] - self._recent[at])
        self._reconsider()
        group = self._groups[self._at]
        trusted = self._veto.choose([clean[at] or absent[at] for at in group]) or ()
        if not (chosen := [group[each] for each in trusted if clean[group[each]]]):
            return None
        if chosen != self._chosen:
            self._gain *= _mean(self._recent, self._chosen) / _mean(self._recent, chosen)
            self._chosen = chosen
        self._gain **= 1 - self._step_s / _FORGETTING_S
        return float(self._gain * _mean(powers, chosen))

    def _reconsider(self) -> None:
        if len(self._groups) == 1:
            return
        shares = [max(self._clean_shares[at] for at in group) for group in self._groups]
        best = next((at for at, share in enumerate(shares) if share > _WORKING_ABOVE), self._at)
        if best < self._at or (best > self._at and shares[self._at] < _FAILING_BELOW):
            self._take(best)

    def _take(self, at: int) -> None:
        self._at, self._veto = at, ChannelVeto(len(self._groups[at]), self._step_s)


def _mean(values: Sequence[float], channels: Sequence[int]) -> float:
    return sum(values[at] for at in channels) / len(channels)
