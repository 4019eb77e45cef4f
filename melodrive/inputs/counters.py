"""Losses from a device's own sample counter, whatever its step, its range and its repeats."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from melodrive.packets import Samples

_LEARNING_S = 2.0
_LEAST_REGULAR_SHARE = 0.6
_LONGEST_STRAY_ROWS = 3
# A stray row may come with a few lost ones, where a serial line slipped.
_MOST_LOST_BESIDE_A_STRAY = 8
_GANGLION_PACKETS = 100
# A live source has called a longer gap an outage by then, so such a jump is a restart.
_LONGEST_LOSS_S = 5.0


@dataclass(frozen=True, slots=True)
class Counted:
    #: The rows whose numbers fit nowhere, and of those the ones that stand for no sample at all.
    strays: NDArray[np.int_]
    surplus: NDArray[np.int_]
    #: From each row to the next, once the surplus rows are gone.
    strides: Samples
    #: The samples in one turn of the counter, or 1 if it is not seen to wrap.
    turn: int


def count_strides(counter: Samples) -> Counted | None:
    """For a whole recording. None if the column does not count samples."""
    if counter.size < 2 or not (np.abs(counter) < 2**53).all():
        return None
    numbers = _one_number_a_sample(counter)
    if not (step := _usual_step(np.diff(numbers))):
        return None
    modulus = _modulus(numbers, step)
    is_stray, is_surplus = _strays(numbers, step, modulus or 2 * (np.ptp(numbers) + step))
    kept = numbers[~is_surplus]
    # A stray that stands in a true row's place takes that row's number.
    for row in np.flatnonzero(is_stray[~is_surplus]):
        kept[row] = kept[row - 1] + step
    steps = np.diff(kept)
    if modulus:
        steps %= modulus
        if (wraps := steps[np.diff(kept) < 0]).size > 2 and np.mean(wraps == step) < 0.3:
            return None
    strides = np.maximum(np.rint(steps / step), 1)
    turn = max(1, round(modulus / step))
    return Counted(np.flatnonzero(is_stray), np.flatnonzero(is_surplus), strides, turn)


def _usual_step(steps: Samples) -> float:
    """0 if there is none."""
    step = float(np.median(steps)) if steps.size else 0.0
    return step if step >= 1 and np.mean(steps == step) >= _LEAST_REGULAR_SHARE else 0.0


def _one_number_a_sample(counter: Samples) -> Samples:
    """Some devices number their packets, and each sample in one bears the same."""
    starts = np.flatnonzero(np.diff(counter, prepend=math.nan))
    lengths = np.diff(starts, append=counter.size)
    if (size := round(float(np.median(lengths)))) == 1 or starts.size < 4:
        return counter
    within = np.minimum(np.arange(counter.size) - np.repeat(starts, lengths), size - 1)
    packets = counter[starts]
    if size != 2 or np.percentile(packets, 99) > 2 * _GANGLION_PACKETS:
        return np.asarray(size * counter / (_usual_step(np.diff(packets)) or 1) + within)
    # A Ganglion adds 100 to the number while its accelerometer is off. Its older firmware counts
    # from 1, after a packet 0 that holds one sample.
    is_older = np.any(lengths[packets == 0] == 1) or not np.any(packets % _GANGLION_PACKETS == 0)
    if is_older or np.any(packets == 2 * _GANGLION_PACKETS):
        return np.where(counter, 2 * ((counter - 1) % _GANGLION_PACKETS) + 1 + within, 0)
    return np.asarray(2 * (counter % _GANGLION_PACKETS) + within)


def _modulus(numbers: Samples, step: float) -> float:
    """The range that it goes round, by the rows that a neighbour vouches for; 0 if it does not."""
    is_regular = np.diff(numbers) == step
    trusted = numbers[np.append(is_regular, False) | np.append(False, is_regular)]
    if not (wraps := np.flatnonzero(np.diff(trusted) < -_LONGEST_STRAY_ROWS * step)).size:
        return 0.0
    spans = trusted[wraps] - trusted[wraps + 1] + step
    if wraps.size > 1 and np.count_nonzero(spans == spans.max()) > 1:
        return float(spans.max())
    # Its ends may have been lost each time.
    seen, binary = float(np.ptp(trusted) + step), 1 << int(max(0, trusted.max())).bit_length()
    return float(binary) if 0.98 * binary < seen <= binary else seen


def _strays(
    numbers: Samples, step: float, modulus: float
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Rows are stray if the counter would have had to go a whole turn further to pass them."""
    steps = np.diff(numbers) % modulus
    travelled = np.append(0, np.cumsum(steps))
    is_stray, is_surplus = np.zeros((2, numbers.size), bool)
    for length in range(1, _LONGEST_STRAY_ROWS + 1):
        before = np.flatnonzero((steps[:-length] != step) & (steps[length:] != step))
        after = before + length + 1
        direct = (numbers[after] - numbers[before]) % modulus / step
        is_detour = travelled[after] - travelled[before] > (direct + 0.5) * step
        is_near = (direct > 0) & (direct <= length + 1 + _MOST_LOST_BESIDE_A_STRAY)
        for at in np.flatnonzero(is_detour & is_near):
            if not is_stray[before[at] : after[at] + 1].any():
                is_stray[before[at] + 1 : after[at]] = True
                is_surplus[before[at] + 1 : after[at]] = direct[at] != length + 1
    return is_stray, is_surplus


class LiveCounter:
    """A frame is the samples that share a number. A jump counts once the next frame follows it."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._learnt_from: list[float] | None = []
        self._step, self._frame_samples = 0.0, 1
        #: The newest number, the last that was believed, and the range that those have shown.
        self._newest = self._believed = self._highest = 0.0
        self._lowest = math.inf
        self._is_in_doubt = False

    def settled(self, numbers: Samples) -> int:
        """How many of these can be placed now. A jump in the last frame waits for the next."""
        steps = np.diff(numbers, prepend=self._newest)
        if not (self._step and steps.any()):
            return numbers.size
        at = int(np.flatnonzero(steps)[-1])
        is_waiting = steps[at] != self._step and at >= numbers.size - self._frame_samples
        return at if is_waiting else numbers.size

    def lost_before(self, numbers: Samples) -> NDArray[np.int_]:
        """Take the counter of the next samples, and say how many were lost before each."""
        lost, doubted_at = np.zeros(numbers.size, int), 0
        if self._learnt_from is not None:
            self._learn(self._learnt_from, numbers)
        elif self._step:
            for at in np.flatnonzero(np.diff(numbers, prepend=self._newest)).tolist():
                lost[doubted_at] += self._follow(float(numbers[at]))
                doubted_at = at
        return lost

    def _learn(self, first: list[float], numbers: Samples) -> None:
        first += numbers.tolist()
        if len(first) < _LEARNING_S * self._rate_hz:
            return
        self._learnt_from, steps = None, np.diff(first)
        changes = np.flatnonzero(steps)
        if changes.size > 2 and (step := _usual_step(steps[changes])):
            self._step, self._frame_samples = step, round(float(np.median(np.diff(changes))))
            self._newest = self._believed = self._highest = first[-1]

    def _follow(self, number: float) -> int:
        """Return the samples that were lost before the previous frame."""
        previous, self._newest, lost = self._newest, number, 0
        if self._is_in_doubt and number == previous + self._step:
            lost = self._samples_skipped_to(previous)
            self._believed = previous
        elif self._is_in_doubt:
            # A stray row stands for a frame, or else for a part of this one or the last.
            is_part = number - self._believed in (0, self._step)
            self._believed = number - self._step if is_part else self._believed + self._step
        self._is_in_doubt = number != self._believed + self._step
        if not self._is_in_doubt:
            self._believed, self._highest = number, max(self._highest, number)
        return lost

    def _samples_skipped_to(self, number: float) -> int:
        skipped = number - self._believed - self._step
        if number <= self._believed:
            # Only what the counter has been seen to reach is missed, so no loss is invented.
            self._lowest = min(self._lowest, number)
            skipped = self._highest - self._believed + number - self._lowest
        lost = max(0, round(skipped / self._step)) * self._frame_samples
        return lost if lost <= _LONGEST_LOSS_S * self._rate_hz else 0
