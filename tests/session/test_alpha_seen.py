import numpy as np
import pytest

import melodrive
from melodrive.kinds.rhythms import ALPHA
from melodrive.storage.history import past_session
from melodrive.views.report import render
from melodrive.views.terminal.narration import outcome
from tests.support import eeg


def noise(slope, seconds=100, seed=0):
    """Its power falls with this power of the frequency, and is 8 uV between 4 and 30 Hz."""
    hz = np.fft.rfftfreq(seconds * 250, 1 / 250)
    gains = np.maximum(hz, 2) ** (-slope / 2) * (hz < 45)
    gains *= 8 / np.sqrt(np.mean(gains**2 * ((hz > 4) & (hz < 30))))
    white = np.random.default_rng(seed).standard_normal((2, seconds * 250))
    return np.fft.irfft(np.fft.rfft(white) * gains)


def sit(signal_uv, out=None, **settings):
    origin = melodrive.Array(signal_uv, 250, ["P3", "P4"])
    return melodrive.run(origin, melodrive.Settings(**settings), out=out)


@pytest.mark.parametrize("slope", [-1, 0, 1, 2, 3, 4])
def test_noise_of_any_slope_has_no_alpha(slope):
    summary = sit(noise(slope))
    assert (summary.alpha_seen, summary.alpha_peak_hz) == (False, None)


@pytest.mark.parametrize("slope", [0, 2])
def test_a_weak_rhythm_is_seen_on_any_slope(slope):
    summary = sit(noise(slope) + 3.5 * np.sin(2 * np.pi * 9 * np.arange(25000) / 250))
    assert (summary.alpha_seen, summary.alpha_peak_hz) == (True, pytest.approx(9, abs=0.2))


def test_alpha_that_fades_after_the_calibration_is_a_result():
    summary = sit(np.hstack([eeg(30, 15), eeg(70, 0, seed=1)]))
    assert (summary.alpha_seen, summary.verdict) == (True, "less_calm")


def test_noise_that_grows_in_the_alpha_range_is_not_called_calmer(tmp_path):
    summary = sit(np.hstack([noise(4, 30), noise(1, 70, seed=1)]), tmp_path / "s")
    assert summary.alpha_change_interval_db[0] > 0
    assert (summary.alpha_seen, summary.verdict) == (False, "unknown")
    lines, page = outcome(ALPHA, summary), render(tmp_path / "s")
    assert lines[0].startswith("No alpha rhythm was seen")
    assert "moisten" in lines[1]
    assert f"<h1>{lines[0]}</h1>" in page
    assert "calmer" not in f"{lines}{page}".lower()
    assert "best stretch" not in page.lower()


@pytest.mark.parametrize(
    ("signal_uv", "is_seen", "counts"),
    [(eeg(90), True, True), (noise(1), False, False), (eeg(45), None, False)],
)
def test_a_dot_needs_alpha_and_enough_training(signal_uv, is_seen, counts, tmp_path):
    assert sit(signal_uv, tmp_path / "s").alpha_seen is is_seen
    header = tmp_path / "s" / "session.json"
    header.write_text(header.read_text().replace('"array"', '"headset"'))
    assert past_session(tmp_path / "s").counts_as_progress is counts


@pytest.mark.parametrize(
    ("training_s", "verdict"), [(15, "unknown"), (39, "unknown"), (60, "calmer")]
)
def test_a_verdict_needs_enough_training(training_s, verdict):
    assert sit(np.hstack([eeg(30, 5), eeg(training_s, 20, seed=1)])).verdict == verdict


@pytest.mark.parametrize("wearer", "1379")
def test_dry_headbands_with_a_peak_show_it(wearer, data):
    path = data / f"muse-rest/p{wearer}_closed.csv.gz"
    assert melodrive.run(path).alpha_seen is True
