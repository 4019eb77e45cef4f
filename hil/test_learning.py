"""From a guided recording to music that follows the trained model."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.support import cli, eeg, events_of, named, write_csv

FROZEN_ANSWERS = Path(__file__).parents[1] / "tests/frozen/questionnaire-v1.json"


def test_a_guided_recording_is_spoken_paced_and_trained_on(tmp_path):
    # The meditation comes second, from about 65 s.
    wearer = write_csv(tmp_path / "wearer.csv", np.hstack([eeg(62, 3), eeg(70, 20, seed=1)]))
    folder, wav, model = tmp_path / "guided", tmp_path / "guide.wav", tmp_path / "mine.model"
    outcome = cli(
        *("train", "--guided", "--simulate", wearer, "--speed", 100, "--phase-seconds", 30),
        *("--questionnaire", "--out", folder, "--audio", wav, "--model", model),
        stdin="4\n9\n2\n5\n3\n",
    )
    assert outcome.status == 0, outcome.stderr
    answers = json.loads((folder / "questionnaire.json").read_text())
    # 9 is asked again, and the input ends before the last question.
    expected_answers = json.loads(FROZEN_ANSWERS.read_text())
    del expected_answers["sleepiness"]
    assert answers == expected_answers
    for phase, expected in (("task", 0), ("meditation", 1)):
        assert (
            json.loads(cli("inspect", folder / f"{phase}.csv", "--json").stdout)["duration"] == 30
        )
        events = events_of(tmp_path, "classify", folder / f"{phase}.csv", "--model", model)
        probabilities = [each["meditation"] for each in named(events, "state")]
        assert np.mean(probabilities) == pytest.approx(expected, abs=0.2)

    sound, rate = soundfile.read(wav)
    seconds = sound[: len(sound) // rate * rate, 0].reshape(-1, rate)
    assert seconds[8:12].std() > 0.01, "the welcome is not spoken"
    pitches_hz = np.abs(np.fft.rfft(seconds)).argmax(axis=1)[75:95]
    assert (pitches_hz[7:] == pitches_hz[:-7]).all()
    assert 290 < pitches_hz.min() < 320 < 420 < pitches_hz.max() <= 440


def test_a_guided_recording_that_is_cut_short_keeps_its_signal(tmp_path):
    wearer, folder = write_csv(tmp_path / "wearer.csv", eeg(30)), tmp_path / "guided"
    source = ("--simulate", wearer, "--speed", 100, "--audio", "none", "--out", folder)
    outcome = cli("train", "--guided", *source, "--model", tmp_path / "mine.model")
    assert outcome.status == 1
    assert f"the signal so far is in {folder}" in outcome.stderr
    assert json.loads(cli("inspect", folder, "--json").stdout)["duration"] == 30


@pytest.fixture
def model(tmp_path):
    task = write_csv(tmp_path / "task.csv", eeg(40, 3, seed=2))
    meditation = write_csv(tmp_path / "meditation.csv", eeg(40, 20, seed=3))
    path = tmp_path / "mine.model"
    assert cli("train", "--task", task, "--meditation", meditation, "--model", path).status == 0
    return path


def test_the_model_drives_the_volume_live_and_a_replay_needs_only_the_folder(tmp_path, model):
    wearer = write_csv(tmp_path / "wearer.csv", np.hstack([eeg(35, 3), eeg(25, 20, seed=1)]))
    folder = tmp_path / "session"
    source = ("--simulate", wearer, "--speed", 100, "--calibration-seconds", 5, "--audio", "none")
    events = events_of(
        tmp_path, "run", *source, "--index", "model", "--model", model, "--out", folder
    )
    volumes = {each["t"]: each["volume"] for each in named(events, "feedback")}
    assert (
        min(volumes[t] for t in range(25, 35)) > 0.7 > 0.3 > max(volumes[t] for t in range(50, 60))
    )

    classified = events_of(tmp_path, "classify", folder, "--model", model)
    live, offline = ([s["meditation"] for s in named(log, "state")] for log in (events, classified))
    assert live[-20:] == pytest.approx(offline[-20:], abs=1e-9)
    model.unlink()
    assert named(events_of(tmp_path, "replay", folder), "feedback") == named(events, "feedback")


def test_the_wrong_headset_for_a_model_is_named(model):
    outcome = cli("run", "--simulate", "--headset", "muse", "--model", model, "--audio", "none")
    assert outcome.status == 1
    assert "The model needs P3, P4, and the signal has TP9" in outcome.stderr
    assert "--model FILE" in cli("run", "--simulate", "--index", "model").stderr
