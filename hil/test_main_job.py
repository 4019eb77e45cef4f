"""Real EEG through the simulated peripheral, the driver, the chain and pyo."""

import subprocess
import sys

import numpy as np
import soundfile

from melodrive.files.formats import read_recording
from melodrive.inputs.recording import ReadOptions
from tests.support import named, parse_events, write_csv

FEEDBACK_HZ = 3000


def melodrive(*arguments):
    command = [sys.executable, "-m", "melodrive", *map(str, arguments), "--events", "-"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    return parse_events(result.stdout), result.stderr


def tone_scene(folder):
    """Each layer is a tone of its own, so that the mix can be taken apart again."""
    folder.mkdir()
    for name, hz in (("bed", 200), ("feedback", FEEDBACK_HZ)):
        tone = 0.2 * np.sin(2 * np.pi * hz * np.arange(48000) / 48000)
        soundfile.write(folder / f"{name}.flac", tone, 48000)
    layers = (
        f'[[layer]]\nrole = "{name}"\nfiles = ["{name}.flac"]' for name in ("bed", "feedback")
    )
    (folder / "scene.toml").write_text("\n".join(layers))
    return folder


def feedback_levels(wav):
    """The amplitude of the feedback tone in each second."""
    sound, rate = soundfile.read(wav)
    seconds = sound[: len(sound) // rate * rate, 0].reshape(-1, rate)
    return np.abs(np.fft.rfft(seconds)[:, FEEDBACK_HZ]) * 2 / rate


def test_closing_the_eyes_lowers_the_volume_and_the_rendered_layer(data, tmp_path):
    runs = [data / f"eegmmidb/S003R0{run}.edf" for run in (1, 2)]
    minutes = [read_recording(run, ReadOptions(("P3", "P4"))).samples_uv[:, :9600] for run in runs]
    recording = write_csv(tmp_path / "eyes.csv", np.hstack(minutes), rate_hz=160)
    wav, scene = tmp_path / "out.wav", tone_scene(tmp_path / "tones")
    events, _ = melodrive(
        "run", "--simulate", recording, "--speed", 50, "--audio", wav, "--scene", scene
    )
    volumes = {round(each["t"]): each["volume"] for each in named(events, "feedback")}
    levels = feedback_levels(wav)
    eyes_open, eyes_closed = range(min(volumes) + 1, 60), range(68, 120)
    assert np.mean([volumes[t] for t in eyes_closed]) < np.mean([volumes[t] for t in eyes_open]) / 2
    assert levels[eyes_closed].mean() < levels[eyes_open].mean() / 2
    seconds = [*eyes_open, *eyes_closed]
    ramped = [(volumes[t - 1] + volumes[t]) / 2 for t in seconds]
    assert np.corrcoef(ramped, levels[seconds])[0, 1] > 0.99


def test_the_driver_counts_exactly_what_the_peripheral_dropped(data):
    recording = data / "eegmat/Subject00_1.edf"
    events, _ = melodrive(
        "run", "--simulate", recording, "--speed", 100, "--faults", "drop=0.02", "--audio", "none"
    )
    summary = events[-1]
    assert 0.01 < summary["samples_dropped"] / (182 * 250) < 0.03
    assert summary["samples_lost"] == summary["samples_dropped"]
    assert sum(each["samples"] for each in named(events, "loss")) == summary["samples_lost"]
    assert summary["samples_received"] + summary["samples_lost"] == 182 * 250


def test_with_no_sound_card_the_music_goes_to_the_session_folder(tmp_path, monkeypatch):
    (tmp_path / "no-cards.conf").write_text('pcm.default { type hw card "absent" }')
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "no-cards.conf"))
    timing = ("--speed", 50, "--calibration-seconds", 5, "--duration", 10)
    events, log = melodrive(
        "run", "--simulate", *timing, "--no-voice", "--out", tmp_path / "session"
    )
    assert "no sound card" in log.lower()
    sound, rate = soundfile.read(tmp_path / "session/audio.wav")
    assert 0 <= len(sound) / rate - events[-1]["t"] < 3.1
    assert 0.05 < np.abs(sound).max() <= 0.8
