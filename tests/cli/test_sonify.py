import numpy as np
import pytest
import soundfile

from tests.support import cli, eeg, events_of, named, parse_events, write_csv


def levels(wav, hz):
    """The amplitude at one frequency in each tenth of a second."""
    sound, rate = soundfile.read(wav)
    assert np.abs(np.diff(sound[:, 0], 2)).max() < 0.02, "it clicks"
    tenths = sound[: len(sound) // 4800 * 4800, 0].reshape(-1, 4800)
    wave = np.hanning(4800) * np.exp(2j * np.pi * hz * np.arange(4800) / rate)
    return np.abs(tenths @ wave) / 1200


@pytest.fixture
def recording(tmp_path):
    """Weak mu, a blink at 8.5 s, strong mu from 12 s, and hum from 16 s."""
    signal_uv = np.hstack([eeg(12, 4, channels=3), eeg(8, 20, channels=3)])
    time_s = np.arange(5000) / 250
    signal_uv[0] += 200 * np.exp(-(((time_s - 8.5) / 0.08) ** 2))
    signal_uv[:, 4000:] += 50 * np.sin(2 * np.pi * 50 * time_s[4000:])
    return write_csv(tmp_path / "eeg.csv", signal_uv, ["Fp1", "CP5", "CP6"])


def test_a_recording_is_heard(recording, tmp_path):
    events = events_of(tmp_path, "sonify", recording, "--audio", tmp_path / "out.wav")
    blink = named(events, "artifact")[0]
    assert (blink["channel"], blink["t"]) == ("Fp1", pytest.approx(8.4, abs=0.1))
    alarm, mu = (levels(tmp_path / "out.wav", hz) for hz in (440, 659.25))
    assert np.flatnonzero(alarm[:150] > 0.1).tolist() == [84, 85, 86, 87]
    assert mu[125:195].mean() > 3 * mu[5:115].mean() > 0
    assert events[-1]["bad_channels"] == {}


def test_a_live_source_is_heard(recording, tmp_path):
    live = ("--simulate", recording, "--channels", "Fp1,CP5", "--speed", 100)
    events = events_of(tmp_path, "sonify", *live, "--audio", tmp_path / "out.wav")
    onsets = [each["onset"] for each in named(events, "artifact") if each["t"] < 16]
    assert onsets == [pytest.approx(8.45, abs=0.06), pytest.approx(8.58, abs=0.06)]
    assert named(events, "feedback") == []
    alarm, mu, hum = (levels(tmp_path / "out.wav", hz) for hz in (440, 659.25, 100))
    assert 84 <= alarm[:150].argmax() <= 87
    assert mu[130:190].mean() > 2 * mu[10:80].mean() > 0
    assert hum[:155].max() < 0.001 < 0.03 < hum[170:195].min()


def test_movement_lowers_the_mu_rhythm_in_a_real_motor_run(data, tmp_path):
    events = events_of(tmp_path, "sonify", data / "eegmmidb/S001R03.edf", "--audio", "none")
    moved = [each for each in events[-1]["mu_changes"] if each["marker"] != "T0"]
    assert [each["channel"] for each in moved] == ["CP5", "CP6"] * 2
    assert all(each["percent"] < -10 for each in moved)


@pytest.mark.parametrize(("flags", "pulses"), [((), False), (("--artifact-pulses",), True)])
def test_pulses_are_an_option_of_run(recording, tmp_path, flags, pulses):
    live = ("--simulate", recording, "--channels", "Fp1,CP5", "--speed", 100, "--audio", "none")
    assert bool(named(events_of(tmp_path, "run", *live, *flags), "artifact")) == pulses


def test_a_file_and_a_live_source_do_not_go_together(recording):
    assert cli("sonify", recording, "--simulate").status == 2


@pytest.mark.parametrize("live", [False, True])
def test_an_unknown_mu_channel_is_named_with_its_flag(recording, tmp_path, live):
    source = ("--simulate", "--speed", 100) if live else (recording,)
    log = tmp_path / "events.jsonl"
    outcome = cli("sonify", *source, "--mu-channels", "Oz", "--audio", "none", "--events", log)
    assert outcome.status == 1
    assert "no EEG channel 'Oz'. Pass --mu-channels with some of" in outcome.stderr
    if live:
        assert parse_events(log.read_text())[-1]["ending"] == "failed"
