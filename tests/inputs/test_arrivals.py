import numpy as np
import pytest

from melodrive.inputs.arrivals import LossByClock, measure_rate


def over_wifi(rate_hz, seconds, seed, *, stall_s=0.0, keep=None):
    """Bunches every 20 to 300 ms, each a little late, with a stall at 30 s that loses nothing."""
    random = np.random.default_rng(seed)
    taken_s = np.arange(round(seconds * rate_hz)) / rate_hz
    if keep:
        taken_s = taken_s[keep(taken_s, random)]
    sent_s = np.cumsum(random.uniform(0.02, 0.3, 60 * seconds))
    sent_s = sent_s[(sent_s < 30) | (sent_s > 30 + stall_s)]
    counts = np.diff(np.searchsorted(taken_s, sent_s), prepend=0)
    arrivals_s = np.maximum.accumulate(sent_s + random.exponential(0.03, sent_s.size))
    return [(t, count) for t, count in zip(arrivals_s, counts, strict=True) if count]


def losses(arrivals):
    clock = LossByClock(256)
    return [lost for t, count in arrivals if (lost := clock.lost_before(t, count))]


@pytest.mark.parametrize("rate_hz", [220, 256])
def test_the_rate_is_found_in_four_seconds_of_bunches(rate_hz):
    for seed in range(50):
        times_s, counts = zip(*over_wifi(rate_hz, 5, seed), strict=True)
        arrivals = [each for each in zip(times_s, np.cumsum(counts), strict=True) if each[0] < 4.3]
        assert measure_rate(*np.transpose(arrivals)).hz == pytest.approx(rate_hz, rel=0.04)


@pytest.mark.parametrize("true_hz", [255.5, 256, 256.5])
def test_bunches_stalls_and_another_clock_are_no_loss(true_hz):
    for seed in range(5):
        assert losses(over_wifi(true_hz, 600, seed, stall_s=2)) == []


def test_a_hole_is_one_loss_of_its_length():
    arrivals = over_wifi(256, 60, 0, keep=lambda t, _: (t < 20) | (t >= 21))
    assert losses(arrivals) == [pytest.approx(256, abs=12)]


def test_scattered_losses_add_up():
    arrivals = over_wifi(256, 200, 0, keep=lambda t, random: random.random(t.size) > 0.05)
    assert sum(losses(arrivals)) == pytest.approx(0.05 * 256 * 200, rel=0.15)
