"""The terminal, the history and the report say the same of each kind of sitting."""

import json
import re

import numpy as np
import pytest

import melodrive
from melodrive.storage.folder import sessions_path
from melodrive.views.report import render
from tests.support import RATE_HZ, cli, eeg, write_csv
from tests.support.history import save_session

DEEP = {
    "trained": "more theta and less alpha",
    "trained_change_db": 2.0,
    "trained_change_interval_db": [1.0, 3.0],
}


@pytest.fixture(scope="module")
def slept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slept") / "s"
    drowsy = melodrive.Array(np.hstack([eeg(40, 25), eeg(140, 8)]), RATE_HZ, ["P3", "P4"])
    melodrive.run(drowsy, melodrive.Settings(program="sleep"), out=folder)
    return folder


def test_the_report_of_a_sitting_for_bed_has_no_result(slept):
    assert "<h1>A sitting for bed has no result" in render(slept)


def test_the_report_of_a_sitting_for_bed_has_no_best_stretch(slept):
    assert "best stretch" not in render(slept).lower()


def test_the_history_has_the_result_of_trained_bands():
    save_session(sessions_path() / "s", summary=DEEP, program="deep")
    assert "Moved as trained" in cli("sessions").stdout


def test_no_trend_is_promised_to_someone_who_only_trains_other_bands():
    for day in range(1, 12):
        started = f"2026-03-{day:02}T08:00:00"
        save_session(sessions_path() / f"s{day}", started, summary=DEEP, program="deep")
    assert "trend" not in cli("sessions").stdout


def test_a_session_has_one_length_which_is_the_time_trained(tmp_path):
    folder, recording = sessions_path() / "s", write_csv(tmp_path / "eeg.csv", eeg(100))
    said = cli("replay", recording, "--duration", 60, "--out", folder).stdout
    assert "after 1:00" in said
    assert re.search(r"classic +1:00 ", cli("sessions").stdout)
    assert '<dt>Training</dt><dd class="value">1:00' in render(folder)


@pytest.fixture
def cut_off_in_a_pause():
    folder = save_session(sessions_path() / "s")
    lines = [
        {"event": "phase", "t": 0, "name": "calibration"},
        {"event": "phase", "t": 30, "name": "session"},
        {"event": "block", "t": 30, "kind": "training", "number": 2},
        {"event": "feedback", "t": 149, "index": 1, "volume": 0.5},
        {"event": "block", "t": 150, "kind": "pause", "number": 2},
        {"event": "quality", "t": 600, "values": [1, 1], "reasons": ["good", "good"]},
    ]
    (folder / "events.jsonl").write_text("".join(f"{json.dumps(each)}\n" for each in lines))
    return folder


def test_a_pause_is_no_practice_even_if_the_session_is_cut_off(cut_off_in_a_pause):
    assert "2 minutes in all" in cli("sessions").stdout


def test_the_report_draws_a_pause_as_one(cut_off_in_a_pause):
    assert '<span class="phase-pause" style="left:25.0%;width:75.0%">' in render(cut_off_in_a_pause)


def test_a_session_without_feedback_is_listed_with_its_verdict_unknown(tmp_path):
    (tmp_path / "rest.toml").write_text('block = [{kind = "rest", seconds = 2}]')
    cli("run", "--simulate", "--speed=100", "--audio=none", "--program", tmp_path / "rest.toml")
    (listed,) = json.loads(cli("sessions", "--json").stdout)
    assert listed["verdict"] == "unknown"
