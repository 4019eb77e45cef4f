import numpy as np
import pytest
from scipy import signal

from melodrive.learn.frames import PASSBAND_HZ, butterworth_gain, frames_ending_at
from tests.support import eeg


def frame(signal_uv, rate_hz=250):
    return frames_ending_at(signal_uv, rate_hz, [signal_uv.shape[1]])


def test_the_gain_is_that_of_a_third_order_butterworth():
    hz = np.arange(0.5, 80, 0.5)
    _, response = signal.freqs(*signal.butter(3, PASSBAND_HZ, "bandpass", analog=True), hz)
    assert butterworth_gain(hz, PASSBAND_HZ) == pytest.approx(np.abs(response))


@pytest.mark.parametrize("rate_hz", [128, 249.7, 1000])
def test_amplitude_ignores_rate_offset_drift_and_mains(rate_hz):
    t = np.arange(round(2 * rate_hz)) / rate_hz
    signal_uv = 10 * np.sin(2 * np.pi * 10 * t) + 4e4 + 300 * t + 200 * np.sin(2 * np.pi * 50 * t)
    assert frame(signal_uv[None], rate_hz).rms_uv.item() == pytest.approx(50**0.5, rel=0.02)


def test_a_lost_packet_is_bridged_and_the_input_is_left_alone():
    signal_uv = eeg(2)
    whole_uv = frame(signal_uv).rms_uv
    signal_uv[:, 200:210] = np.nan
    assert frame(signal_uv).rms_uv == pytest.approx(whole_uv, rel=0.1)
    assert np.isnan(signal_uv[:, 200:210]).all()


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300, 0.0])
def test_half_a_second_of_nothing_on_one_channel_breaks_a_frame(value):
    signal_uv = eeg(2)
    signal_uv[1, 100:225] = value
    assert not frame(signal_uv).intact[0]
