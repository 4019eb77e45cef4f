import shutil
from pathlib import Path

import numpy as np
import pytest

from melodrive import settings
from melodrive.errors import MelodriveError
from melodrive.files.formats import read_recording
from melodrive.files.session_folder.saved import load_session, logged_records
from melodrive.inputs.recording import ReadOptions
from tests.support import eeg, events_of, named, write_csv

FROZEN = Path(__file__).parent.parent / "frozen"
KINDS = ["session-v1-capture", "session-v1-samples"]


def volumes(events):
    return [each["volume"] for each in named(events, "feedback")]


def test_a_replay_and_its_replay_repeat_a_troubled_live_run_exactly(tmp_path):
    signal_uv = eeg(45)
    signal_uv[:, 8 * 250 : 14 * 250] = 0
    live = events_of(
        tmp_path,
        *("run", "--simulate", write_csv(tmp_path / "in.csv", signal_uv), "--speed", 200),
        *("--faults", "drop=0.02,disconnect=32,outage=0.2", "--calibration-seconds", 6),
        *("--notch", 50, "--audio", "none", "--out", tmp_path / "live"),
    )
    assert named(live, "calibration_failed")
    assert live[-1]["reconnects"] == 1
    assert len(set(volumes(live))) > 5
    settings.default_path().parent.mkdir(parents=True)
    settings.default_path().write_text('duration = 2\nchannels = ["P4"]\nnotch = 60')
    first = events_of(tmp_path, "replay", tmp_path / "live", "--out", tmp_path / "again")
    for replayed in (first, events_of(tmp_path, "replay", tmp_path / "again")):
        for name in ("feedback", "quality", "loss"):
            assert named(replayed, name) == named(live, name)


@pytest.mark.parametrize("kind", KINDS)
def test_version_1_replays_to_its_own_log(tmp_path, kind):
    logged = volumes(list(logged_records(FROZEN / kind)))
    assert logged
    assert volumes(events_of(tmp_path, "replay", FROZEN / kind)) == pytest.approx(logged)


def test_flags_win_over_the_folder(tmp_path):
    events = events_of(tmp_path, "replay", FROZEN / KINDS[0], "--duration", 1, "--channels", "P4")
    assert events[-1]["t"] == load_session(FROZEN / KINDS[0]).calibration["end"] + 1
    assert len(named(events, "quality")[0]["values"]) == 2


def test_a_simulated_headset_plays_a_folder(tmp_path):
    arguments = ("--simulate", FROZEN / KINDS[1], "--speed", 200, "--audio", "none")
    assert events_of(tmp_path, "run", *arguments)[-1]["t"] == 10


@pytest.mark.parametrize("padding", [b"", bytes(5)])
@pytest.mark.parametrize("kind", KINDS)
def test_torn_files_cost_at_most_the_last_second(tmp_path, kind, padding):
    whole = read_recording(FROZEN / kind, ReadOptions())
    folder = shutil.copytree(FROZEN / kind, tmp_path / "torn")
    for path in folder.iterdir():
        if path.name != "stream.json":
            path.write_bytes(path.read_bytes()[:-20] + padding)
    torn = read_recording(folder, ReadOptions())
    assert 0 <= whole.duration_s - torn.duration_s <= 1
    assert torn.calibration_starts_s == whole.calibration_starts_s
    np.testing.assert_array_equal(torn.samples_uv, whole.samples_uv[:, : torn.samples])


def test_other_folders_and_newer_versions_are_refused(tmp_path):
    with pytest.raises(MelodriveError, match="not a session folder"):
        read_recording(tmp_path, ReadOptions())
    (tmp_path / "session.json").write_text('{"version": 99}')
    with pytest.raises(MelodriveError, match="Upgrade"):
        read_recording(tmp_path, ReadOptions())
