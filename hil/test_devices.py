"""What is particular to one kind of device, through the simulated peripheral."""

import numpy as np
import pytest

from melodrive.files.formats import read_recording
from melodrive.inputs.recording import ReadOptions
from tests.support import cli, events_of, named, write_csv

BRIEF = ("--speed", 30, "--calibration-seconds", 5, "--audio", "none")


def simulate(tmp_path, *flags):
    return events_of(tmp_path, "run", *BRIEF, *flags)


def test_a_muse_is_brought_out_of_its_bootloader(tmp_path):
    flags = ("--simulate", "--headset", "muse", "--duration", 4, "--faults")
    assert len(named(simulate(tmp_path, *flags, "bootloader=2"), "feedback")) == 1
    outcome = cli("run", *BRIEF, *flags, "bootloader=9")
    assert outcome.status == 1
    assert "stuck in its bootloader" in outcome.stderr


@pytest.mark.parametrize("model", ["qplus", "muse-2", "athena"])
@pytest.mark.parametrize("index", ["snr", "alpha"])
def test_closing_the_eyes_raises_the_index_and_a_replay_agrees(data, tmp_path, model, index):
    runs = [data / f"eegmmidb/S003R0{run}.edf" for run in (1, 2)]
    parts = [read_recording(run, ReadOptions(("P3", "P4"))).samples_uv[:, :4800] for run in runs]
    recording = write_csv(tmp_path / "eyes.csv", np.hstack(parts), rate_hz=160)
    flags = ("--headset", model, "--index", index, "--calibration-seconds", 15, "--speed", 100)
    folder = tmp_path / "session"
    events = simulate(tmp_path, "--simulate", recording, *flags, "--out", folder)
    feedback = named(events, "feedback")
    eyes_open = [each["index"] or np.nan for each in feedback if each["t"] <= 30]
    eyes_closed = [each["index"] or np.nan for each in feedback if each["t"] > 38]
    # Half as much again, in a ratio or in decibels.
    before, after = np.nanmedian(eyes_open), np.nanmedian(eyes_closed)
    assert after > (1.5 * before if index == "snr" else before + 1.8)
    assert len(named(events, "quality")[0]["values"]) == 4
    assert named(events_of(tmp_path, "replay", folder), "feedback") == feedback


def test_a_strap_is_recorded_and_losing_it_disturbs_nothing(tmp_path):
    flags = ("--simulate", "--duration", 120, "--speed", 20)
    folder = tmp_path / "session"
    strap = ("--heart-rate", "Strap 1", "--faults", "strap=30,outage=20", "--out", folder)
    events = simulate(tmp_path, *flags, *strap)
    beats = named(events, "heart")
    assert not [each for each in beats if 31 < each["t"] < 50]
    assert beats[0]["t"] < 30 < 50 < beats[-1]["t"]
    assert 55 < beats[-1]["rate_bpm"] < 80
    assert 15 < beats[-1]["rmssd_ms"] < 50
    assert "00002a37" in (folder / "capture.tsv").read_text()
    assert events[-1]["samples_lost"] == events[-1]["reconnects"] == 0
    alone = simulate(tmp_path, *flags, "--speed", 200)
    assert named(events, "feedback") == named(alone, "feedback")
    assert named(events_of(tmp_path, "replay", folder), "feedback") == named(alone, "feedback")
