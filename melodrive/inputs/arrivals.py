"""The rate and the losses of samples that come with no number and no time, from their arrivals.

Wi-Fi delivers late and in bunches, but what is late catches up. So all is judged by the samples
that came soonest: only a loss makes even those late.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from melodrive.packets import Samples

# A pause this long may be a hole, so what follows it waits until that is known.
_SUSPECT_PAUSE_S = 0.35
CATCH_UP_S = 2.0
# Less than this is within what a network's least delay wanders by.
_LEAST_LOSS_S = 0.12
_MEMORY_S = 4.0
# How much slower than the host's a sender's clock may run.
CLOCK_ERROR = 0.004


class Measured(NamedTuple):
    hz: float
    #: The share by which it may be off, judged by how closely the soonest samples agree.
    doubt: float


def measure_rate(times_s: Samples, counts: Samples) -> Measured:
    """Take the time of each delivery, and the number of samples that had come by then."""
    if times_s.size < 2 or not times_s[-1] > times_s[0]:
        return Measured(0.0, 1.0)
    rate_hz = (counts[-1] - counts[0]) / (times_s[-1] - times_s[0])
    # Only those near either end, since the further apart two are, the less their delays matter.
    third = max(1, times_s.size // 3)
    ends = np.arange(third), np.arange(times_s.size - third, times_s.size)
    for _ in range(3):
        lateness_s = times_s - counts / rate_hz
        first, last = (part[lateness_s[part].argmin()] for part in ends)
        if not times_s[last] > times_s[first]:
            return Measured(0.0, 1.0)
        rate_hz = (counts[last] - counts[first]) / (times_s[last] - times_s[first])
    scatter_s = sum(np.ptp(np.sort(lateness_s[part])[:3]) for part in ends)
    return Measured(float(rate_hz), float(scatter_s / (times_s[last] - times_s[first])))


class LossByClock:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        #: Lost ones included.
        self._samples = 0
        #: When the first sample would have arrived with the least delay.
        self._origin_s = math.inf
        self._latest_s: float | None = None
        self._is_holding = False
        self._recent: deque[tuple[float, float]] = deque()

    def lost_before(self, arrival_s: float, count: int) -> int | None:
        """Take some samples. None is to hold them back; a number goes before all that are held."""
        pause_s = 0.0 if self._latest_s is None else arrival_s - self._latest_s
        self._latest_s, self._samples = arrival_s, self._samples + count
        lateness_s = arrival_s - self._samples / self._rate_hz
        self._origin_s = min(self._origin_s + CLOCK_ERROR * pause_s, lateness_s)
        if pause_s > _SUSPECT_PAUSE_S and not self._is_holding:
            self._is_holding = True
            self._recent.clear()
        self._recent.append((arrival_s, lateness_s))
        if self._behind_s() < _LEAST_LOSS_S:
            self._is_holding = False
            while arrival_s - self._recent[0][0] > _MEMORY_S:
                self._recent.popleft()
            return 0
        if arrival_s - self._recent[0][0] < CATCH_UP_S:
            return None if self._is_holding else 0
        return self.settle()

    def settle(self) -> int:
        """Stop waiting, and take whatever has not caught up for lost."""
        lost = round(self._behind_s() * self._rate_hz)
        self._samples += lost
        self._is_holding = False
        self._recent.clear()
        return lost

    def _behind_s(self) -> float:
        return max(0.0, min(lateness_s for _, lateness_s in self._recent) - self._origin_s)
