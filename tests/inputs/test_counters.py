import numpy as np
import pytest

from melodrive.inputs.counters import LiveCounter

N = np.arange(6000)
COUNTERS = {
    "cyton": N % 256,
    "daisy": 2 * N % 256,
    "ganglion": 101 + N // 2 % 100,
    "ganglion with a zero each turn": np.where(N % 201, 101 + (N % 201 - 1) // 2, 0),
    "muse": N // 12 + 65400 & 0xFFFF,
    "notion": N % 250,
    "unbounded": N + 10**6,
}


def losses(numbers):
    counter = LiveCounter(250)
    chunks = np.array_split(np.asarray(numbers, float), len(numbers) // 7)
    return np.concatenate([counter.lost_before(chunk) for chunk in chunks])


@pytest.mark.parametrize("name", COUNTERS)
def test_a_loss_is_counted_and_a_stray_row_is_none(name):
    numbers = COUNTERS[name].copy()
    assert not losses(numbers).any()
    lost = losses(np.delete(numbers, slice(3048, 3072)))
    assert lost.sum() == lost[3048:3061].sum() == 24
    numbers[2040] = 77
    assert not losses(numbers).any()


def test_a_loss_across_the_end_of_the_range_is_counted():
    assert losses(np.delete(N % 256, slice(2040, 2060))).sum() == 20


@pytest.mark.parametrize("numbers", [0 * N, np.random.default_rng(0).integers(0, 9, N.size)])
def test_a_column_that_counts_nothing_gives_no_loss(numbers):
    assert not losses(numbers).any()


def test_a_jump_at_the_end_of_a_batch_waits_to_be_placed():
    counter = LiveCounter(10)
    counter.lost_before(np.repeat(np.arange(20.0), 2))
    assert counter.settled(np.array([20.0, 20, 25, 25])) == 2
    assert counter.settled(np.array([20.0, 20, 25, 25, 26])) == 5
