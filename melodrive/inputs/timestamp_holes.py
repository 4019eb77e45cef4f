"""Holes in a stream's timestamps, told from jitter and opened up as missing samples.

"Strides" count the samples from each stamped one to the next: 1 where nothing is missing, 2 where
one sample is, and so on.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from melodrive.errors import MelodriveError
from melodrive.inputs.limits import LONGEST_HOLE_S, check_size
from melodrive.packets import Samples

_SETTLING_S = 1.0
_JITTER_PERCENTILE = 95
# Long enough to average out the jitter of Bluetooth, and short beside a clock's wandering.
_CLOCK_BLOCK_S = 30.0
# Live senders that stamp by their own delivery can be this late with nothing lost.
_WORST_JITTER_S = 0.5
_JITTER_MARGIN = 50


def lasting_steps(
    lateness: Samples, suspects: NDArray[np.bool_], jitter: float, settling: int, catch_up: int
) -> Iterator[tuple[int, float]]:
    """Yield each stride that is a hole, with the samples lost in it. All is counted in samples.

    Late samples catch up and lost ones never do, so a hole is a rise of the least lateness by more
    than the jitter. The least is taken over `settling` samples to each side of a suspect stride,
    and ahead of it over `catch_up` times its length more, since a long stall takes long to clear.
    """
    previous = 0
    for at in (1 + np.flatnonzero(suspects)).tolist():
        ahead = settling + catch_up * int(lateness[at] - lateness[at - 1])
        step = lateness[at : at + ahead].min() - lateness[max(previous, at - settling) : at].min()
        if step > jitter:
            previous = at
            yield at - 1, float(step)


def find_strides(times_s: Samples, rate_hz: float) -> Samples:
    """For a whole recording at a known rate, whose jitter can be measured."""
    from scipy.ndimage import minimum_filter1d

    lateness = _lateness(times_s, rate_hz)
    reach = max(2, round(_SETTLING_S * rate_hz))
    ahead = minimum_filter1d(lateness, reach, mode="nearest", origin=-(reach // 2))
    behind = minimum_filter1d(lateness, reach, mode="nearest", origin=(reach - 1) // 2)
    # Measured by how far lateness falls, to which holes add nothing.
    jitter = max(0.5, float(np.percentile(lateness - ahead, _JITTER_PERCENTILE)))
    suspects = (np.diff(lateness) > 0.5) & (ahead[1:] - behind[:-1] > jitter)
    strides = np.ones(suspects.size)
    for at, lost in lasting_steps(lateness, suspects, jitter, reach, catch_up=2):
        strides[at] += round(lost)
    return strides


class LiveHoles:
    """For a stream, which cannot wait to see what catches up, and so allows a wide margin.

    On evenly stamped samples it finds the loss of a single one; on others, only long losses.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._previous_s: float | None = None
        self._jitter = 0.0
        self._samples = 0

    def learn(self, stamps_s: Samples, most_holes: int) -> None:
        """Know the jitter beforehand, so that a loss in the first second is found too.

        More holes than `most_holes` are the sender's way of stamping, and no loss.
        """
        jumps = np.diff(_lateness(stamps_s, self._rate_hz))
        is_hole = jumps > 0.5
        ordinary = jumps if np.count_nonzero(is_hole) > most_holes else jumps[~is_hole]
        self._jitter = float(np.abs(ordinary).max(initial=0))
        self._samples = round(_SETTLING_S * self._rate_hz) + 1

    def runs(self, stamps_s: Samples) -> Iterator[tuple[slice, int]]:
        """Yield each unbroken run of a chunk, with the number of samples lost before it."""
        before_s = stamps_s[0] - 1 / self._rate_hz if self._previous_s is None else self._previous_s
        lateness = _lateness(np.append(before_s, stamps_s), self._rate_hz)
        limit = _WORST_JITTER_S * self._rate_hz
        if self._samples >= _SETTLING_S * self._rate_hz:
            limit = min(limit, max(0.5, _JITTER_MARGIN * self._jitter))
        jumps = np.diff(lateness)
        self._jitter = float(np.abs(jumps[jumps <= limit]).max(initial=self._jitter))
        self._previous_s, self._samples = float(stamps_s[-1]), self._samples + stamps_s.size
        lost = {0: 0.0} | dict(lasting_steps(lateness, jumps > limit, limit, 1, catch_up=0))
        for start, stop in pairwise([*lost, stamps_s.size]):
            yield slice(start, stop), round(lost[start])


def _lateness(times_s: Samples, rate_hz: float) -> Samples:
    return np.asarray((times_s - times_s[0]) * rate_hz - np.arange(times_s.size))


def check_gaps(
    subject: object, gaps: Samples, seconds_per_unit: float, counted: str, skipped: int = 0
) -> None:
    """`counted` is what the gaps lie between, such as "data row"; `skipped` came before them."""
    if (hole_s := gaps.max(initial=0) * seconds_per_unit) > LONGEST_HOLE_S:
        raise MelodriveError(
            f"{subject} has a hole of {hole_s:,.0f} s after {counted} "
            f"{skipped + gaps.argmax() + 1}, where the limit is {LONGEST_HOLE_S:,.0f} s",
            "Correct the time there, or split the file",
        )


def with_holes(
    subject: object, values: Samples, strides: Samples, rate_hz: float, counted: str = "sample"
) -> Samples:
    if (total := 1 + strides.sum()) == values.shape[1]:
        return values
    check_gaps(subject, strides, 1 / rate_hz, counted)
    check_size(subject, len(values), total)
    opened = np.full((len(values), int(total)), np.nan)
    opened[:, positions_of(strides).astype(int)] = values
    return opened


def positions_of(strides: Samples) -> Samples:
    """Where each sample lies once the holes are opened."""
    positions = np.zeros(strides.size + 1)
    np.cumsum(strides, out=positions[1:])
    return positions


def on_sample_clock(
    moments_s: Samples, times_s: Samples, strides: Samples, rate_hz: float
) -> Samples:
    """Turn moments on the timestamps' clock into seconds of signal, free of jitter and drift."""
    offsets_s = times_s - positions_of(strides) / rate_hz
    blocks = max(1, min(times_s.size, round(times_s.size / rate_hz / _CLOCK_BLOCK_S)))
    knots_s, knot_offsets_s = (
        np.array([np.median(block) for block in np.array_split(each, blocks)])
        for each in (times_s, offsets_s)
    )
    drift = np.median(np.diff(knot_offsets_s) / np.diff(knots_s)) if blocks > 1 else 0.0
    beyond_s = moments_s - np.clip(moments_s, knots_s[0], knots_s[-1])
    return np.asarray(moments_s - np.interp(moments_s, knots_s, knot_offsets_s) - drift * beyond_s)
