import numpy as np
import pytest

from melodrive.inputs.timestamp_holes import LiveHoles, find_strides

TIMES_S = 1000 + np.arange(7500) / 250


def losses(stamps_s, chunk=10):
    holes = LiveHoles(250)
    chunks = (stamps_s[at : at + chunk] for at in range(0, stamps_s.size, chunk))
    runs = [run for each in chunks for run in holes.runs(each)]
    assert sum(run.stop - run.start for run, _ in runs) == stamps_s.size
    return [lost for _, lost in runs if lost]


@pytest.mark.parametrize("chunk", [1, 7, 250])
def test_on_even_stamps_every_lost_sample_is_found(chunk):
    stamps_s = np.delete(9e5 + np.arange(2000) / 250, [600, *range(900, 937)])
    assert losses(stamps_s, chunk) == [1, 37]


def test_stamps_by_delivery_are_no_loss_until_the_hole_is_long():
    delays_s = np.random.default_rng(0).uniform(0, 0.15, 300).repeat(10)
    stamps_s = np.arange(3000) / 250 + delays_s
    assert losses(stamps_s) == []
    assert losses(np.delete(stamps_s, range(1000, 1500))) == [pytest.approx(500, abs=40)]


def find_holes(times_s, rate_hz):
    """How many samples are missing before each of these."""
    return {at: each - 1 for at, each in enumerate(find_strides(times_s, rate_hz), 1) if each > 1}


def test_exact_stamps_show_every_lost_sample():
    kept = np.delete(np.arange(7500), [100, 130, 131, 7000])
    assert find_holes(TIMES_S[kept], 250) == {100: 1, 129: 2, 6997: 1}


def test_bursts_drift_and_a_stall_that_catches_up_are_no_holes():
    times_s = 1.001 * TIMES_S[np.arange(7500) // 12 * 12 + 11]
    times_s[3000:3750] = times_s[3750]
    assert find_holes(times_s, 250) == {}
