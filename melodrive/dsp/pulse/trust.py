"""Tells a pulse from movement and noise: a heart repeats one sharp shape, at one size."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np

from melodrive.dsp.pulse.upstrokes import Upstroke

# From the fewest to the most upstrokes in a row that can win trust. Noise repeats itself now and
# then, so the fewer there are, the more alike they must be: this is their least mean correlation.
_LIKENESS_TO_TRUST = {4: 0.985, 5: 0.97, 6: 0.95, 8: 0.92, 12: 0.88}
_LIKENESS_TO_KEEP = 0.7
# A sine has 1.41. Rocking and nodding are as regular as a heart, but not as sharp.
_LEAST_CREST = 1.75
_STEEPNESS_RATIO = 2.0
_INTERVAL_RATIO = 1.5
_LONGEST_INTERVAL_S = 2.0
#: With no beat for this long, there is no pulse.
_PATIENCE_S = 3.0
_REMEMBERED_BEATS = 6


@dataclass(frozen=True, slots=True)
class Beat:
    #: In seconds from the wave's first sample.
    t: float
    #: Since the beat before; None if anything doubtful lies between the two.
    interval_ms: float | None
    #: False if a loss blurred the time of either of them.
    is_exact: bool = True


class Trust:
    """Takes upstrokes in order, and says which are beats."""

    def __init__(self) -> None:
        self._recent: deque[Upstroke] = deque(maxlen=max(_LIKENESS_TO_TRUST))
        self._beats: deque[Upstroke] = deque(maxlen=_REMEMBERED_BEATS)
        self._previous: Upstroke | None = None
        self._last_beat_t = -math.inf

    def holds_at(self, t: float) -> bool:
        return t - self._last_beat_t <= _PATIENCE_S

    def judge(self, upstroke: Upstroke) -> Beat | None:
        self._recent.append(upstroke)
        if self.holds_at(upstroke.t):
            is_beat = self._is_like_the_beats(upstroke)
        else:
            run = self._convincing_run()
            is_beat = bool(run)
            self._beats.clear()
            self._beats.extend(run[:-1])
            self._previous = run[-2] if run else None
        previous, self._previous = self._previous, upstroke if is_beat else None
        if not is_beat:
            return None
        self._last_beat_t = upstroke.t
        self._beats.append(upstroke)
        if previous is None or upstroke.t - previous.t > _LONGEST_INTERVAL_S:
            return Beat(upstroke.t, None)
        is_exact = upstroke.is_exact and previous.is_exact
        return Beat(upstroke.t, 1000 * (upstroke.t - previous.t), is_exact)

    def _is_like_the_beats(self, upstroke: Upstroke) -> bool:
        usual = np.sum([beat.shape for beat in self._beats], axis=0)
        likeness = upstroke.shape @ usual / np.sqrt(usual @ usual)
        size = upstroke.steepness / median(beat.steepness for beat in self._beats)
        return bool(
            likeness >= _LIKENESS_TO_KEEP * (1 - upstroke.bridged_share)
            and 1 / _STEEPNESS_RATIO <= size <= _STEEPNESS_RATIO
        )

    def _convincing_run(self) -> list[Upstroke]:
        recent = list(self._recent)
        for count, likeness in _LIKENESS_TO_TRUST.items():
            if len(recent) >= count and _is_pulse(recent[-count:], likeness):
                return recent[-count:]
        return []


def _is_pulse(run: list[Upstroke], least_likeness: float) -> bool:
    intervals_s = [later.t - earlier.t for earlier, later in pairwise(run)]
    sizes = [upstroke.steepness for upstroke in run]
    is_regular = (
        max(intervals_s) <= _LONGEST_INTERVAL_S
        and all(max(pair) <= _INTERVAL_RATIO * min(pair) for pair in pairwise(intervals_s))
        and max(sizes) <= _STEEPNESS_RATIO * min(sizes)
    )
    if not is_regular or median(upstroke.crest for upstroke in run) < _LEAST_CREST:
        return False
    total = np.sum([upstroke.shape for upstroke in run], axis=0)
    # Each shape has a length of 1, so this is the mean correlation of all pairs.
    return bool((total @ total - len(run)) / (len(run) * (len(run) - 1)) >= least_likeness)
