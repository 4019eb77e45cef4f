import numpy as np
import pytest

from melodrive.dsp.quality.grades import ADVICE, Grade, Reason, grade, grade_channels
from melodrive.files.formats import read_recording
from melodrive.inputs.recording import ReadOptions
from tests.support import eeg

SINE = np.sin(2 * np.pi * 10 * np.arange(250) / 250)
RATES_HZ = [128, 250, 256, 2048]


def tone(hz, seconds=1, rate_hz=250):
    return np.sin(2 * np.pi * hz * np.arange(seconds * rate_hz) / rate_hz + 1)


def values(signal_uv, rate_hz=250):
    seconds_uv = signal_uv.reshape(-1, rate_hz)
    return np.array([each.value for each in grade_channels(seconds_uv, rate_hz)])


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


def test_every_reason_has_advice():
    assert ADVICE.keys() == set(Reason)


def test_a_batch_is_graded_as_its_channels_are_alone():
    channels_uv = eeg(1, channels=5) * np.array([[1], [50], [0], [np.nan], [np.inf]])
    grades = grade_channels(channels_uv, 250)
    assert grades == tuple(grade(row, 250) for row in channels_uv)
    assert [each.reason for each in grades] == ["good", "loose", "not_worn", "gap", "gap"]


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_each_level_at_each_rate(rate_hz):
    clean_uv = eeg(1, rate_hz=rate_hz)[0]
    blink_uv = 120 * np.exp(-((np.linspace(-5, 5, rate_hz)) ** 2))
    noise = np.random.default_rng(0).standard_normal(rate_hz)
    clench_uv = sum(10 * tone(hz, 1, rate_hz) for hz in (21, 26, 29, 33, 36, 41, 44))
    assert grade(clean_uv, rate_hz) == Grade(1, Reason.GOOD)
    assert grade(clean_uv + blink_uv, rate_hz) == Grade(0.5, Reason.EYE)
    assert grade(clean_uv + clench_uv, rate_hz) == Grade(0.25, Reason.MUSCLE)
    assert grade(30 * clean_uv, rate_hz) == Grade(0, Reason.LOOSE)
    assert grade(500 + 0.17 * noise, rate_hz) == Grade(-1, Reason.NOT_WORN)


@pytest.mark.parametrize("rate_hz", [1, 2, 10, 75])
def test_a_rate_too_low_for_eeg_is_still_graded(rate_hz):
    assert grade(np.zeros(rate_hz), rate_hz).value == -1
    assert grade(1e3 * np.arange(rate_hz), rate_hz).value <= 0


@pytest.mark.parametrize("full_scale_uv", [725, 1000, 18_743])
@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("rail", [1, -1])
def test_clipping_is_named_at_any_range(full_scale_uv, known, rail):
    def graded(offset_uv):
        second_uv = np.clip(offset_uv + eeg(1, 60)[0], -full_scale_uv, full_scale_uv)
        return grade(rail * second_uv, 250, full_scale_uv if known else None)

    assert graded(full_scale_uv - 40) == Grade(0, Reason.CLIPPED)
    assert graded(0.85 * full_scale_uv).value == 1


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_the_rounded_peaks_of_a_wave_are_not_clipping(rate_hz):
    assert grade(np.round(60 * tone(10, 1, rate_hz)), rate_hz).value == 1


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("mains_hz", [49.9, 60])
def test_hum_is_ignored_until_it_swamps_the_electrode(rate_hz, mains_hz):
    signal_uv, hum = eeg(20, rate_hz=rate_hz)[0], tone(mains_hz, 20, rate_hz)
    assert (values(signal_uv + 100 * hum, rate_hz) == values(signal_uv, rate_hz)).all()
    for swamped_uv in (signal_uv + 200 * hum, np.clip(signal_uv + 3000 * hum, -1000, 1000)):
        assert grade(swamped_uv[:rate_hz], rate_hz, 1000) == Grade(0, Reason.HUM)


@pytest.mark.parametrize("alpha_hz", [8, 9.3, 10, 11.5, 13])
@pytest.mark.parametrize("noise_uv", [0, 8, 15])
def test_strong_alpha_is_clean(alpha_hz, noise_uv):
    for alpha_uv in (30, 60, 120):
        signal_uv = eeg(20, 0)[0] * noise_uv / 8 + alpha_uv * tone(alpha_hz, 20)
        assert (values(signal_uv) == 1).all()


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("noise_uv", [5, 15])
def test_a_tone_over_noise_can_calibrate(rate_hz, noise_uv):
    white = np.random.default_rng(0).standard_normal(60 * rate_hz)
    for noise in (white, eeg(60, 0, rate_hz=rate_hz)[0] / 8):
        assert values(noise_uv * noise + 5 * tone(10, 60, rate_hz), rate_hz).min() >= 0.5


def test_real_alpha_that_spans_the_range_limit_is_clean(data):
    recording = read_recording(data / "eegmmidb/S003R02.edf", ReadOptions(("O1",)))
    seconds_uv = recording.samples_uv[0, : 60 * 160].reshape(-1, 160)
    spindles_uv = seconds_uv[(np.ptp(seconds_uv, axis=1) > 350) & (seconds_uv.std(axis=1) < 106)]
    assert len(spindles_uv) > 10
    assert (values(spindles_uv, 160) == 1).all()


def test_real_artifacts_are_told_from_clean_signal(data):
    def graded(name):
        parts = [np.loadtxt(path).ravel() for path in data.glob(f"artifacts/*/{name}_1.txt")]
        return values(np.concatenate([part[: part.size // 1000 * 1000] for part in parts]), 1000)

    assert graded("none").min() >= 0.5
    assert graded("blink").max() < 1
    assert np.median(graded("jaw_cln")) == 0.25
