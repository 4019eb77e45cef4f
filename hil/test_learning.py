"""From a guided recording to music that follows the trained model."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from melodrive.engine.guided import guided_program
from melodrive.engine.voice import Voice
from tests.support import cli, eeg, events_of, named, parse_events, write_csv

FROZEN_ANSWERS = Path(__file__).parents[1] / "tests/frozen/questionnaire-v1.json"


GUIDED = ("train", "--guided", "--speed", 100, "--phase-seconds", 30)


def wearer_who_follows(folder, seed=0, calm_uv=20):
    """Alpha is strong while the program has them breathe."""
    blocks = Voice().timed(guided_program(task_first=True, phase_s=30)).blocks
    # Fitting comes first.
    pieces = [eeg(8, 3, seed=seed + 50)]
    for number, block in enumerate(blocks, seed):
        pieces.append(eeg(block.seconds, calm_uv if block.kind == "breathing" else 3, seed=number))
    return write_csv(folder / f"wearer{seed}.csv", np.hstack([*pieces, eeg(20, 3)]))


def test_days_add_up_and_are_tested_on_each_other(tmp_path):
    model, days = tmp_path / "mine.model", [tmp_path / "monday", tmp_path / "tuesday"]
    for seed, day in zip((0, 100), days, strict=True):
        source = ("--simulate", wearer_who_follows(tmp_path, seed), "--audio", "none")
        outcome = cli(*GUIDED, *source, "--out", day, "--model", model, "--add")
    stored = json.loads(model.read_text())
    assert [Path(task).parent for task, _ in stored["takes"]] == days
    assert (stored["method"], stored["held_out"]["protocol"]) == ("riemann", "unseen_take")
    assert f"Held-out accuracy: {stored['held_out']['accuracy']:.3f}" in outcome.stdout
    assert "Warning" not in outcome.stdout
    found = json.loads(cli("evaluate", *days, "--json").stdout)
    control = found["other_protocols"][0]
    assert (found["protocol"], control["protocol"]) == ("unseen_take", "same_state_control")
    assert found["accuracy"] > 0.9 > control["accuracy"]
    report = Path(cli("report", days[0]).stdout.strip()).read_text()
    assert "with no feedback" in report
    assert "stopped early" not in report


def test_a_model_near_chance_is_warned_of_when_it_is_made_and_when_it_is_used(tmp_path):
    task, calm = (write_csv(tmp_path / f"{seed}.csv", eeg(120, seed=seed)) for seed in (1, 2))
    made = cli("train", "--task", task, "--meditation", calm, "--model", tmp_path / "m")
    used = cli("replay", task, "--model", tmp_path / "m")
    assert "near chance" in made.stdout
    assert "near chance" in used.stderr


def test_a_take_that_the_model_never_saw_is_told_apart_in_real_eeg(data):
    takes = [sorted(data.glob(f"ganglion-eyes/s03_ex0{state}_*")) for state in (1, 2)]
    pairs = [x for a, b in zip(*takes, strict=True) for x in ("--task", a, "--meditation", b)]
    found = json.loads(cli("evaluate", *pairs, "--takes", "--json").stdout)
    assert (found["method"], len(found["fold_accuracies"])) == ("riemann", 3)
    assert found["fold_accuracies"][2] > 0.9


def test_a_guided_recording_is_spoken_paced_and_trained_on(tmp_path):
    wearer = wearer_who_follows(tmp_path)
    folder, wav, model = tmp_path / "guided", tmp_path / "guide.wav", tmp_path / "mine.model"
    outcome = cli(
        *(*GUIDED, "--simulate", wearer),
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
        probabilities = np.array([each["meditation"] for each in named(events, "state")], float)
        assert np.nanmean(probabilities) == pytest.approx(expected, abs=0.2)

    sound, rate = soundfile.read(wav)
    seconds = sound[: len(sound) // rate * rate, 0].reshape(-1, rate)
    assert seconds[8:12].std() > 0.01, "the welcome is not spoken"
    blocks = named(parse_events((folder / "events.jsonl").read_text()), "block")
    states = [each for each in blocks if each["kind"] != "speech"]
    assert [each["kind"] for each in states] == ["task", "breathing"] * 2
    pitches_hz = np.abs(np.fft.rfft(seconds)).argmax(axis=1)[round(states[1]["t"]) :][:14]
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
