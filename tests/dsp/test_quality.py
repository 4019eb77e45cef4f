import numpy as np
import pytest

from melodrive.dsp.quality import Reason, grade
from tests.support import eeg

SINE = np.sin(2 * np.pi * 10 * np.arange(250) / 250)


def with_spike(range_uv):
    second_uv = eeg(1)[0]
    second_uv[100] = second_uv.min() + range_uv
    return second_uv


def flat_for(steps):
    second_uv = np.resize([5.0, -5.0], 250) + 20 * SINE
    second_uv[: steps + 1] = 1
    return second_uv


@pytest.mark.parametrize(
    ("passes", "fails", "reason"),
    [
        (149 * SINE, 151 * SINE, Reason.LOOSE),
        (with_spike(349), with_spike(351), Reason.LOOSE),
        (flat_for(89), flat_for(90), Reason.FLAT),
        (eeg(1)[0] + 1e5, np.append(eeg(1)[0, 1:], np.nan), Reason.GAP),
    ],
    ids=["swing", "range", "flat", "gap"],
)
def test_each_hard_rule_at_its_edge(passes, fails, reason):
    assert grade(passes, 250).reason is not reason
    assert (grade(fails, 250).value, grade(fails, 250).reason) == (0, reason)


def test_a_smooth_signal_is_not_flat_at_a_high_rate():
    assert grade(20 * np.sin(2 * np.pi * 10 * np.arange(2048) / 2048), 2048).value > 0
