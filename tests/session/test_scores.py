import numpy as np
import pytest

from melodrive.session.scores.alpha_change import AlphaChange, band_levels_db
from melodrive.session.scores.trend import trend
from tests.support import RATE_HZ, eeg


def levels(signal_uv):
    seconds_uv = np.hsplit(signal_uv, signal_uv.shape[1] // RATE_HZ)
    return np.array([band_levels_db(each, [True, True]) for each in seconds_uv])


def judge(before_uv, after_uv):
    change = AlphaChange()
    change.calibrate(levels(before_uv))
    change.train(levels(after_uv), [0, 1])
    return change.result()


@pytest.mark.parametrize(
    ("alpha_uv", "verdict", "change_db"),
    # The band also holds 6 uV² of the noise.
    [(20, "calmer", 5.7), (5, "less_calm", -4.8)],
)
def test_the_verdict_follows_alpha(alpha_uv, verdict, change_db):
    result = judge(eeg(30), eeg(60, alpha_uv, seed=1))
    assert result.verdict == verdict
    assert result.alpha_change_db == pytest.approx(change_db, abs=0.7)


def test_chance_seldom_passes_for_a_change():
    verdicts = [judge(eeg(30, seed=seed), eeg(40, seed=seed + 60)).verdict for seed in range(60)]
    assert verdicts.count("unchanged") >= 0.85 * len(verdicts)


@pytest.mark.parametrize("is_rising", [True, False])
def test_broadband_noise_is_no_change(is_rising):
    noisy_uv = eeg(60, 3, seed=1) + np.random.default_rng(2).normal(0, 20, (2, 60 * RATE_HZ))
    pair = (eeg(60, 3), noisy_uv) if is_rising else (noisy_uv, eeg(60, 3))
    assert judge(*pair).verdict == "unchanged"


def test_too_little_signal_gives_no_verdict():
    after_uv = eeg(60, 20, seed=1)
    after_uv[:, 25 * RATE_HZ :] = np.nan
    result = judge(eeg(30), after_uv)
    assert (result.verdict, result.alpha_change_interval_db) == ("unknown", None)


def test_a_trend_is_found_in_order_and_seldom_once_shuffled():
    random = np.random.default_rng(0)
    sessions_db = 0.4 * np.arange(12) + random.normal(0, 1, 12)
    assert (trend(sessions_db.tolist()), trend(sessions_db[::-1].tolist())) == (1, -1)
    claims = [trend(random.permutation(sessions_db).tolist()) != 0 for _ in range(1000)]
    assert np.mean(claims) < 0.06
