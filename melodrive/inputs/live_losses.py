"""What a live input has lost: by its counter, or else its timestamps, or else its arrivals."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from melodrive.inputs.arrivals import CATCH_UP_S, LossByClock
from melodrive.inputs.counters import count_strides
from melodrive.inputs.rows import Rows
from melodrive.inputs.timestamp_holes import LiveHoles
from melodrive.packets import Samples

Lost = NDArray[np.int_]

# Several turns of any counter of eight bits.
_CONTEXT_S = 4.0
_SETTLING_S = 1.0
# A jump of the counter counts once so many rows have followed it. Before, it may be a stray.
_CONFIRMING_ROWS = 5
# Where the counter and the clock disagree by more, the sender has started anew.
_LARGEST_DISAGREEMENT_S = 0.5


class LossFinder(Protocol):
    def lost_before(self, rows: Rows, *, is_final: bool) -> Lost:
        """Say how many samples were lost before each row, for as many rows as that is known.

        The others come again, with the next. If it `is_final`, there is no waiting for more.
        """


class ByArrivals:
    def __init__(self, rate_hz: float) -> None:
        self._clock = LossByClock(rate_hz)
        self._held = 0

    def lost_before(self, rows: Rows, *, is_final: bool) -> Lost:
        lost, settled, seen = np.zeros(len(rows), int), 0, self._held
        for end in (rows.delivery_ends[rows.delivery_ends >= seen] + 1).tolist():
            found = self._clock.lost_before(float(rows.arrivals_s[end - 1]), end - seen)
            if found is not None:
                lost[settled], settled = found, end
            seen = end
        if is_final and settled < len(rows):
            lost[settled], settled = self._clock.settle(), len(rows)
        self._held = len(rows) - settled
        return lost[:settled]


class ByStamps:
    def __init__(self, rate_hz: float, opening: Rows | None = None) -> None:
        self._holes = LiveHoles(rate_hz)
        if opening:
            self._holes.learn(opening.stamps_s, max(3, len(opening.delivery_ends) // 5))

    def lost_before(self, rows: Rows, *, is_final: bool) -> Lost:
        lost = np.zeros(len(rows), int)
        if np.isfinite(rows.stamps_s).all():
            for run, samples in self._holes.runs(rows.stamps_s):
                lost[run.start] = samples
        return lost


class ByCounter:
    """Reads the counter as a file's is read. The clock then adds the turns that it cannot show."""

    def __init__(self, rate_hz: float, *, has_stamps: bool) -> None:
        self._rate_hz, self._has_stamps = rate_hz, has_stamps
        #: Of the rows that were settled lately.
        self._numbers, self._times_s = np.empty((2, 0))
        self._lost = np.zeros(0, int)
        self._turn = 1

    def lost_before(self, rows: Rows, *, is_final: bool) -> Lost:
        first = self._lost.size
        numbers = np.append(self._numbers, rows.numbers)
        times_s = np.append(self._times_s, rows.stamps_s if self._has_stamps else rows.arrivals_s)
        lost = np.append(self._lost, self._by_counter(numbers, first))
        end = lost.size if is_final else _confirmed(lost, first)
        for at in self._suspects(times_s, lost, first, end):
            correction = self._correction(times_s, lost, at)
            if correction > 0 and times_s[-1] - times_s[at] < CATCH_UP_S and not is_final:
                end = at
                break
            # The same number twice, with time in between, is one sample short of whole turns.
            is_repeat = np.array_equal(np.diff(numbers[max(0, at - 2) : at + 2]) == 0, [0, 1, 0])
            lost[at] += correction - (is_repeat and correction > 0 and self._turn > 1)
        kept = slice(max(0, end - round(_CONTEXT_S * self._rate_hz)), end)
        self._numbers, self._times_s, self._lost = numbers[kept], times_s[kept], lost[kept]
        return lost[first:end]

    def _by_counter(self, numbers: Samples, first: int) -> Lost:
        lost = np.zeros(numbers.size, int)
        steps = np.diff(numbers[max(0, first - _CONFIRMING_ROWS) :])
        if first and np.all((steps == 1) | (steps == 0)):
            return lost[first:]
        if counted := count_strides(numbers):
            self._turn = max(self._turn, counted.turn)
            lost[np.delete(np.arange(numbers.size), counted.surplus)[1:]] = counted.strides - 1
            # A row that came out of its turn fills the hole that it left.
            for at in counted.surplus:
                near = lost[max(0, at - _CONFIRMING_ROWS) : at + _CONFIRMING_ROWS]
                near[near.argmax()] -= near.any()
        return lost[first:]

    def _suspects(self, times_s: Samples, lost: Lost, first: int, end: int) -> list[int]:
        """The rows after a jump, or after a pause in which the counter could have gone round."""
        first = max(1, first)
        is_pause = np.diff(times_s[first - 1 : end]) * self._rate_hz > 0.8 * self._least_excess
        jumps = first + np.flatnonzero(lost[first:end])
        pauses = first + np.flatnonzero(is_pause)
        # Rows that came together have one time, and then the jump knows the place better.
        return sorted([*jumps.tolist(), *pauses[~np.isin(times_s[pauses], times_s[jumps])]])

    @property
    def _least_excess(self) -> float:
        most = _LARGEST_DISAGREEMENT_S * self._rate_hz
        return min(self._turn / 2, most) if self._turn > 1 else most

    def _correction(self, times_s: Samples, lost: Lost, at: int) -> int:
        """Late samples catch up and lost ones never do, so the least lateness tells."""
        lateness = (times_s - times_s[at]) * self._rate_hz - np.cumsum(1 + lost)
        before = lateness[max(0, at - round(_SETTLING_S * self._rate_hz)) : at].min()
        # Only as far as the next jump that the clock may yet overrule.
        ahead = min(
            round(2 * CATCH_UP_S * self._rate_hz),
            *(1 + np.flatnonzero(lost[at + 1 :] > self._least_excess)),
            lost.size,
        )
        excess = lateness[at : at + ahead].min() - before
        if not self._least_excess < abs(excess) < 2**40:
            return 0
        correction = self._turn * round(excess / self._turn)
        if abs(excess - correction) > _LARGEST_DISAGREEMENT_S * self._rate_hz:
            correction = round(excess)
        # A backlog that drains makes the clock run ahead too, and takes back no loss.
        is_backlog = lost[at] + correction < -self._least_excess / 2
        return 0 if is_backlog else max(correction, -int(lost[at]))


def _confirmed(lost: Lost, first: int) -> int:
    """How many rows come before a jump that is still in doubt."""
    newest = max(first, lost.size - _CONFIRMING_ROWS)
    jumps = np.flatnonzero(lost[newest:])
    return newest + int(jumps[0]) if jumps.size else lost.size
