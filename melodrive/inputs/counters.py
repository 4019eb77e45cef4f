"""Losses from a device's own sample counter, whatever its step, its range and its repeats."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from melodrive.packets import Samples

_LEAST_REGULAR_SHARE = 0.6
_LONGEST_STRAY_ROWS = 3
# A stray row may come with a few lost ones, where a serial line slipped.
_MOST_LOST_BESIDE_A_STRAY = 8
_GANGLION_PACKETS = 100
_BYTE = 256


@dataclass(frozen=True, slots=True)
class Counted:
    #: The rows whose numbers fit nowhere, and of those the ones that stand for no sample at all.
    strays: NDArray[np.int_]
    surplus: NDArray[np.int_]
    #: From each row to the next, once the surplus rows are gone.
    strides: Samples
    #: The samples in one turn of the counter, or 1 if it is not seen to wrap.
    turn: int
    #: The strides over which the number stayed. If time passed there, they were whole turns.
    repeats: NDArray[np.int_]


def count_strides(counter: Samples) -> Counted | None:
    """For a whole recording. None if the column does not count samples."""
    if counter.size < 2 or not (np.abs(counter) < 2**53).all():
        return None
    numbers, known_modulus, is_short_packet = _one_number_a_sample(_without_packet_number(counter))
    if not (step := _usual_step(np.diff(numbers))):
        return None
    modulus = known_modulus or _modulus(numbers, step)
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
    strides = np.maximum(np.rint(steps / step) - is_short_packet[~is_surplus][:-1], 1)
    turn, repeats = max(1, round(modulus / step)), np.flatnonzero(steps == 0)
    return Counted(np.flatnonzero(is_stray), np.flatnonzero(is_surplus), strides, turn, repeats)


def _usual_step(steps: Samples) -> float:
    """0 if there is none."""
    step = float(np.median(steps)) if steps.size else 0.0
    return step if step >= 1 and np.mean(steps == step) >= _LEAST_REGULAR_SHARE else 0.0


def _without_packet_number(counter: Samples) -> Samples:
    """Some drivers put one count in the lowest byte, and that of the packets above it."""
    steps = np.diff(counter)
    moves = steps[steps != 0]
    return counter % _BYTE if moves.size and np.mean(moves == _BYTE + 1) > 0.1 else counter


def _one_number_a_sample(counter: Samples) -> tuple[Samples, int, NDArray[np.bool_]]:
    """Some devices number their packets, and each sample in one bears the same.

    Also give the range, if that is known, and the rows that are alone in a packet by design.
    """
    starts = np.flatnonzero(np.diff(counter, prepend=math.nan))
    lengths, none = np.diff(starts, append=counter.size), np.zeros(counter.size, bool)
    if (size := round(float(np.median(lengths)))) == 1 or starts.size < 4:
        return counter, 0, none
    within = np.minimum(np.arange(counter.size) - np.repeat(starts, lengths), size - 1)
    packets = counter[starts]
    if size != 2 or np.percentile(packets, 99) > 2 * _GANGLION_PACKETS:
        return size * counter / (_usual_step(np.diff(packets)) or 1) + within, 0, none
    # A Ganglion adds 100 to the number while its accelerometer is off. Its packet 0 may hold one
    # sample, and in older firmware comes on top of a hundred others.
    before_zero = packets[:-1][packets[1:] == 0]
    reaches_200 = before_zero.size and np.any(packets == 2 * _GANGLION_PACKETS)
    if reaches_200 or np.any(before_zero == _GANGLION_PACKETS):
        return np.where(counter, 2 * ((counter - 1) % _GANGLION_PACKETS) + 1 + within, 0), 0, none
    is_alone = np.repeat((packets == 0) & (lengths == 1), lengths)
    return 2 * (counter % _GANGLION_PACKETS) + within, 2 * _GANGLION_PACKETS, is_alone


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
