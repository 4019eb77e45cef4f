"""Tells a pulse from movement and noise: a heart repeats one sharp shape, at one size."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median, median_low

import numpy as np

from melodrive.dsp.pulse.upstrokes import Upstroke

# From the fewest to the most upstrokes in a row that can win trust. Noise repeats itself now and
# then, so the fewer there are, the more alike they must be: this is their least mean correlation.
_LIKENESS_TO_TRUST = {4: 0.985, 5: 0.97, 6: 0.95, 8: 0.92, 12: 0.88}
# Trust lasts while the newest few are, on average, like the beats before them.
_UPSTROKES_TO_KEEP, _LIKENESS_TO_KEEP = 5, 0.7
_ON_TIME_SHARE = 0.15
# A sine's crest is 1.41. Rocking and nodding are as regular as a heart, but not as sharp.
_CREST_TO_TRUST, _CREST_TO_KEEP = 1.8, 1.55
_STEEPNESS_RATIO = 2.0
_INTERVAL_RATIO = 1.5
_LONGEST_INTERVAL_S = 2.0
# With no beat for this long, there is no pulse.
_PATIENCE_S = 3.0
_REMEMBERED_BEATS = 6


@dataclass(frozen=True, slots=True)
class Beat:
    #: In seconds from the wave's first sample.
    t: float
    #: Since the beat before; None if anything doubtful lies between the two.
    interval_ms: float | None
    #: False if a loss or a poor shape blurred the time of either of them.
    is_exact: bool = True


class Trust:
    """Takes upstrokes in order, and says which are beats."""

    def __init__(self) -> None:
        self._recent: deque[Upstroke] = deque(maxlen=max(_LIKENESS_TO_TRUST))
        # Of the cycles between the recent upstrokes.
        self._crests: deque[float] = deque(maxlen=max(_LIKENESS_TO_TRUST) - 1)
        # What a beat looks like, and how like it the newest upstrokes were.
        self._beats: deque[Upstroke] = deque(maxlen=_REMEMBERED_BEATS)
        self._likenesses: deque[float] = deque(maxlen=_UPSTROKES_TO_KEEP)
        self._previous: Beat | None = None
        self._was_exact = False
        self._trusted_until_t = -math.inf

    def holds_at(self, t: float) -> bool:
        return t <= self._trusted_until_t

    def judge(self, upstroke: Upstroke) -> Beat | None:
        if self._recent:
            self._crests.append(upstroke.crest_since(self._recent[-1]))
        self._recent.append(upstroke)
        if not self.holds_at(upstroke.t) and not self._begin():
            return None

        likeness = self._likeness(upstroke)
        self._likenesses.append(likeness)
        crest = median(list(self._crests)[-_UPSTROKES_TO_KEEP:])
        if fmean(self._likenesses) < _LIKENESS_TO_KEEP or crest < _CREST_TO_KEEP:
            self._trusted_until_t = -math.inf
            return None
        if likeness >= _LIKENESS_TO_KEEP:
            self._trusted_until_t = upstroke.t + _PATIENCE_S
            self._beats.append(upstroke)
            return self._beat(upstroke.t, upstroke.is_exact)
        if self._is_on_time(upstroke.t):
            return self._beat(upstroke.t, is_exact=False)
        self._previous = None
        return None

    def _begin(self) -> bool:
        """Begin to trust, if the newest upstrokes are a pulse."""
        recent, crests = list(self._recent), list(self._crests)
        for count, likeness in _LIKENESS_TO_TRUST.items():
            run = recent[-count:]
            is_sharp = len(run) == count and median_low(crests[1 - count :]) >= _CREST_TO_TRUST
            if is_sharp and _repeats(run, likeness):
                self._beats = deque(run[:-1], maxlen=_REMEMBERED_BEATS)
                self._likenesses.extend([likeness] * _UPSTROKES_TO_KEEP)
                self._previous, self._was_exact = Beat(run[-2].t, None), run[-2].is_exact
                return True
        return False

    def _likeness(self, upstroke: Upstroke) -> float:
        """Its correlation with the recent beats, which is halved if it is of another size."""
        usual = np.sum([beat.shape for beat in self._beats], axis=0)
        correlation = float(upstroke.shape @ usual / np.sqrt(usual @ usual))
        # What was lost is not held against it.
        likeness = correlation + (1 - correlation) * upstroke.bridged_share
        size = upstroke.steepness / median(beat.steepness for beat in self._beats)
        return likeness if 1 / _STEEPNESS_RATIO <= size <= _STEEPNESS_RATIO else likeness / 2

    def _is_on_time(self, t: float) -> bool:
        """Whether a misshapen upstroke came just when a beat was due."""
        if self._previous is None or self._previous.interval_ms is None:
            return False
        return abs(1000 * (t - self._previous.t) / self._previous.interval_ms - 1) <= _ON_TIME_SHARE

    def _beat(self, t: float, is_exact: bool) -> Beat:
        if self._previous is None or t - self._previous.t > _LONGEST_INTERVAL_S:
            beat = Beat(t, None)
        else:
            beat = Beat(t, 1000 * (t - self._previous.t), is_exact and self._was_exact)
        self._previous, self._was_exact = beat, is_exact
        return beat


def _repeats(run: list[Upstroke], least_likeness: float) -> bool:
    intervals_s = [later.t - earlier.t for earlier, later in pairwise(run)]
    sizes = [upstroke.steepness for upstroke in run]
    is_regular = (
        max(intervals_s) <= _LONGEST_INTERVAL_S
        and all(max(pair) <= _INTERVAL_RATIO * min(pair) for pair in pairwise(intervals_s))
        and max(sizes) <= _STEEPNESS_RATIO * min(sizes)
    )
    if not is_regular:
        return False
    total = np.sum([upstroke.shape for upstroke in run], axis=0)
    # Each shape has a length of 1, so this is the mean correlation of all pairs.
    return bool((total @ total - len(run)) / (len(run) * (len(run) - 1)) >= least_likeness)
