import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.support import cli, eeg, events_of, named, parse_events, write_csv

FROZEN = Path(__file__).parents[1] / "frozen"
LIVE = ("run", "--speed", 200, "--audio", "none", "--simulate")


def blocks(events):
    return [(each["t"], each["kind"], each["number"]) for each in named(events, "block")]


def test_a_program_runs_block_by_block_and_is_heard_only_in_training(tmp_path):
    file, wav = write_csv(tmp_path / "eeg.csv", eeg(30)), tmp_path / "heard.wav"
    (scene := tmp_path / "scene").mkdir()
    shutil.copy(FROZEN / "scene-v1/high.flac", scene)
    (scene / "scene.toml").write_text('[[layer]]\nrole = "feedback"\nfiles = ["high.flac"]')
    program = ("--program", FROZEN / "program-v1.toml", "--duration", 12)
    events = events_of(tmp_path, "replay", file, *program, "--audio", wav, "--scene", scene)
    assert blocks(events) == [
        (0, "rest", 1),
        (2, "calibration", 2),
        (8, "training", 3),
        (14, "rest", 4),
        (17, "training", 5),
        (23, "rest", 6),
    ]
    assert {int(np.ceil(each["t"])) for each in named(events, "feedback")} == {
        *range(9, 15),
        *range(18, 24),
    }
    assert (events[-1]["ending"], events[-1]["t"], events[-1]["feedback_s"]) == (
        "completed",
        26,
        12,
    )
    sound, rate_hz = soundfile.read(wav)
    training, rest = (sound[round(t * rate_hz) :][: rate_hz // 10].std() for t in (13.5, 16.9))
    assert rest < training / 5


def test_a_folder_keeps_its_program_and_replays_through_failed_calibrations(tmp_path):
    program, folder = tmp_path / "twice.toml", tmp_path / "session"
    rounds = '{kind = "calibration", seconds = 6}, {kind = "training", seconds = 6}'
    program.write_text(f'index = "alpha"\n[[block]]\nrepeat = 2\nblocks = [{rounds}]')
    wearer_uv = eeg(60)
    wearer_uv[:, 21 * 250 : 28 * 250] = 0
    wearer = write_csv(tmp_path / "wearer.csv", wearer_uv)
    live = events_of(tmp_path, *LIVE, wearer, "--program", program, "--out", folder)
    assert [number for *_, number in blocks(live)] == [1, 2, 3, 3, 4]
    program.unlink()
    assert named(events_of(tmp_path, "replay", folder), "feedback") == named(live, "feedback")
    header = json.loads((folder / "session.json").read_text())
    assert (header["version"], header["source"], header["program"]) == (3, "simulator", "twice")


def test_a_version_2_folder_replays_to_its_volumes(tmp_path):
    folder = FROZEN / "session-v2"
    then = named(parse_events((folder / "events.jsonl").read_text()), "feedback")
    now = named(events_of(tmp_path, "replay", folder), "feedback")
    assert [each["volume"] for each in now] == pytest.approx([each["volume"] for each in then])
    assert len(now) > 100


def test_a_model_in_the_settings_is_the_index_unless_another_is_named(tmp_path):
    settings = tmp_path / "settings.toml"
    settings.write_text(f'model = "{FROZEN / "model-v1-riemann.json"}"\ncalibration_seconds = 6')
    replay = ("replay", write_csv(tmp_path / "eeg.csv", eeg(12)), "--settings", settings)
    assert named(events_of(tmp_path, *replay), "state")
    assert not named(events_of(tmp_path, *replay, "--index", "alpha"), "state")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--smoothing", 2), "The snr index does not use the setting smoothing"),
        (("--index", "alpha", "--model", "x"), "The alpha index does not use the setting model"),
        (("--program", "sonification"), "no block that calibration_seconds applies to"),
    ],
)
def test_a_flag_that_has_no_effect_is_pointed_out(tmp_path, flags, words):
    file = write_csv(tmp_path / "eeg.csv", eeg(8))
    assert words in cli("replay", file, "--calibration-seconds", 6, *flags).stderr
