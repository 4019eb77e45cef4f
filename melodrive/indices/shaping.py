"""Shapes any index into a volume that rewards a set share of the time, whoever is listening."""

import math
from bisect import bisect_left, bisect_right, insort
from collections import deque

from melodrive.analysis import Memory
from melodrive.indices.interface import NEUTRAL_VOLUME

_RECENT_S = 45.0
# After a lasting fall, the last minutes alone still earn this share of the reward rate.
_RELIEF_S, _RELIEF_SHARE = 180.0, 0.8
_MOST_KEPT = 8192
# Until it has heard this much, the range is too uncertain to be used in full.
_OPENING_S = 2.0
# Two means in a row, before and after the ranking, make the water swell and ebb without flutter.
_INDEX_SMOOTHING_S = 2.0
_VOLUME_SMOOTHING_S = 0.5
_LOUDEST, _QUIETEST = 1.0, 0.05
_LONGEST_STEP_S = 1.0
_NEAR = 0.01
# A calm volume is a mix of two, in decibels. The quick one lets a change be heard at once.
_SLOW_S, _QUICK_S, _QUICK_SHARE = 8.0, 1.0, 0.15


def shaper_for(reward_rate: float, memory: Memory) -> "Shaper | CalmShaper":
    match memory:
        case Memory.CALM:
            return CalmShaper(reward_rate, smoothing_s=1.0, most_rise_db_per_s=2.0, releases=True)
        case Memory.STILL:
            return CalmShaper(reward_rate, smoothing_s=3.0, most_rise_db_per_s=1.0, releases=False)
    return Shaper(reward_rate, memory)


class CalmShaper:
    """Ranking stretches an index's noise over the whole range, so little of that is passed on."""

    def __init__(
        self, reward_rate: float, *, smoothing_s: float, most_rise_db_per_s: float, releases: bool
    ) -> None:
        """If it `releases`, bad signal lets a reward go."""
        self._slow = Shaper(reward_rate, Memory.SITTING, _SLOW_S)
        self._quick = Shaper(reward_rate, Memory.SITTING, _QUICK_S)
        self._smoothing_s, self._most_rise_db_per_s = smoothing_s, most_rise_db_per_s
        self._releases = releases
        self._t, self._volume = math.inf, NEUTRAL_VOLUME

    def volume(self, t: float, index: float) -> float:
        step_s, self._t = min(max(0.0, t - self._t), _LONGEST_STEP_S), t
        slow, quick = self._slow.volume(t, index), self._quick.volume(t, index)
        most_rise = 10 ** (self._most_rise_db_per_s * step_s / 20)
        if math.isfinite(index):
            target = slow ** (1 - _QUICK_SHARE) * quick**_QUICK_SHARE
            change = (target / self._volume) ** -math.expm1(-step_s / self._smoothing_s)
            self._volume = min(_LOUDEST, self._volume * min(change, most_rise))
        elif self._releases and self._volume < NEUTRAL_VOLUME:
            self._volume = min(NEUTRAL_VOLUME, self._volume * most_rise)
        return self._volume


class Shaper:
    """The volume follows the index's rank among its own earlier values."""

    def __init__(
        self,
        reward_rate: float,
        memory: Memory = Memory.RECENT,
        index_smoothing_s: float = _INDEX_SMOOTHING_S,
    ) -> None:
        self._index_smoothing_s = index_smoothing_s
        self._threshold = 1 - reward_rate
        self._relief_threshold = 1 - _RELIEF_SHARE * reward_rate
        self._t = -math.inf
        # Runs only while there is signal, so that a gap does not empty the memory.
        self._heard_s = 0.0
        self._index = math.nan
        self._volume = NEUTRAL_VOLUME
        self._sitting = _Sitting() if memory is Memory.SITTING else None
        self._window = _Window(_RELIEF_S if self._sitting else _RECENT_S)

    def volume(self, t: float, index: float) -> float:
        """Take the index at time t, NaN if the signal is unusable, and return what is heard."""
        step_s = min(t - self._t, _LONGEST_STEP_S) if math.isfinite(self._t) else 0.0
        self._t = t
        # Bad signal lets a reward go, and never earns one.
        target = max(self._volume, NEUTRAL_VOLUME)
        if math.isfinite(index):
            target = self._volume_at(self._rank(index, step_s))
        self._volume += (target - self._volume) * -math.expm1(-step_s / _VOLUME_SMOOTHING_S)
        if not math.isfinite(index) and 0 < NEUTRAL_VOLUME - self._volume < _NEAR:
            self._volume = NEUTRAL_VOLUME
        return self._volume

    def _rank(self, index: float, step_s: float) -> float:
        self._heard_s += step_s
        if math.isnan(self._index):
            self._index = index
        self._index += -math.expm1(-step_s / self._index_smoothing_s) * (index - self._index)
        rank = self._window.rank(self._heard_s, self._index)
        if self._sitting:
            # Scaled down, so that it rewards less often and never with the full bloom.
            relief = rank * self._threshold / self._relief_threshold
            rank = max(self._sitting.rank(self._index), relief)
        return self._threshold + (rank - self._threshold) * min(1, self._heard_s / _OPENING_S)

    def _volume_at(self, rank: float) -> float:
        """Evenly in decibels, as the ear hears it, to either side of the threshold."""
        if rank < self._threshold:
            end, share = _LOUDEST, 1 - rank / self._threshold
        else:
            end, share = _QUIETEST, (rank - self._threshold) / (1 - self._threshold)
        return float(NEUTRAL_VOLUME * (end / NEUTRAL_VOLUME) ** share)


class _Window:
    """Ranks a value among those of the last seconds."""

    def __init__(self, length_s: float) -> None:
        self._length_s = length_s
        self._timed: deque[tuple[float, float]] = deque()
        self._sorted: list[float] = []

    def rank(self, time_s: float, value: float) -> float:
        while self._timed and self._timed[0][0] < time_s - self._length_s:
            del self._sorted[bisect_left(self._sorted, self._timed.popleft()[1])]
        self._timed.append((time_s, value))
        insort(self._sorted, value)
        return _rank_among(self._sorted, value)


class _Sitting:
    """Ranks a value among all so far. It keeps an ever thinner sample, so hours cost no memory."""

    def __init__(self) -> None:
        self._sorted: list[float] = []
        self._count, self._stride = 0, 1

    def rank(self, value: float) -> float:
        if self._count % self._stride == 0:
            insort(self._sorted, value)
        self._count += 1
        if len(self._sorted) == _MOST_KEPT:
            self._sorted, self._stride = self._sorted[::2], 2 * self._stride
        return _rank_among(self._sorted, value)


def _rank_among(ordered: list[float], value: float) -> float:
    """From 0 to 1. Ties count half."""
    return (bisect_left(ordered, value) + bisect_right(ordered, value)) / 2 / len(ordered)
