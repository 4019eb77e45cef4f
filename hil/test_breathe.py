"""Breathing with the heart, as a user holds it: from a simulated headset's bytes."""

import json

import numpy as np
import pytest

import melodrive
from melodrive.storage.choices import choices_path
from melodrive.views.report import render
from tests.support import cli, events_of, named, parse_events
from tests.support.study import study_file

QUICKLY = ("--speed", 50, "--audio", "none")
MUSE = ("--simulate", "--headset", "muse-2", *QUICKLY)
STRAP = ("--simulate", "--heart-rate", "strap", *QUICKLY)


def volumes(events):
    return [(each["t"], each["volume"]) for each in named(events, "feedback")]


@pytest.mark.parametrize(
    ("flags", "source"),
    [
        (("--headset", "muse-2"), "headset"),
        (("--heart-rate", "strap"), "strap"),
    ],
)
def test_a_heart_that_follows_is_rewarded_and_replays_alike(flags, source, tmp_path):
    program = ("--program", "breathe", "--duration", 90, "--out", tmp_path / "s")
    events = events_of(tmp_path, "run", "--simulate", *QUICKLY, *flags, *program)
    assert {each["source"] for each in named(events, "heart")} == {source}
    assert np.mean([volume < 0.5 for t, volume in volumes(events) if t > 60]) > 0.9
    assert events[-1]["in_step_share"] > 0.6
    again = events_of(tmp_path, "replay", tmp_path / "s")
    assert (volumes(again), named(again, "heart")) == (volumes(events), named(events, "heart"))


def test_with_no_sensor_it_says_so_before_it_starts(tmp_path):
    outcome = cli("run", "--simulate", *QUICKLY, "--program", "breathe", "--duration", 20)
    assert outcome.status == 0
    assert outcome.stderr.index("pacing alone") < outcome.stderr.index("Phase: session")
    assert "stop if you feel dizzy" in outcome.stderr


def test_the_best_pace_is_remembered_for_breathe(tmp_path):
    outcome = cli("run", *STRAP, "--program", "find-pace", "--duration", 400)
    assert "breathe leads you at 5.5" in outcome.stdout
    assert json.loads(choices_path().read_text())["paces"] == {"simulated": 5.5}
    for flags, pace in (((), 5.5), (("--pace", 7), 7)):
        events = events_of(
            tmp_path, "run", *STRAP, "--program", "breathe", "--duration", 75, *flags
        )
        assert events[-1]["pace"] == pace


def test_a_blind_study_seals_the_heart_until_it_is_unblinded(tmp_path):
    (tmp_path / "short.toml").write_text(
        'index = "heart"\n[[block]]\nkind = "training"\nseconds = 70'
    )
    settings = melodrive.Settings(program=tmp_path / "short.toml")
    origin = melodrive.Simulator(headset="muse-2", speed=50, seed=5)
    melodrive.run(origin, settings, out=tmp_path / "donor")
    study = study_file(tmp_path, program="short.toml", rest_seconds=0, seed="a long enough secret")
    for code in ("P1", "P2"):
        outcome = cli("study", "run", study, code, *MUSE, "--no-questions")
        assert outcome.status == 0, outcome.stderr
        assert "in step" not in outcome.stdout
        assert "is sealed" in outcome.stdout
    folders = [each.parent for each in tmp_path.rglob("sealed.txt")]
    assert len({(each / "sealed.txt").stat().st_size for each in folders}) == 1
    for folder in folders:
        events = parse_events((folder / "events.jsonl").read_text())
        assert not named(events, "heart") + named(events, "feedback")
        assert {events[-1][key] for key in ("in_step_share", "swing_bpm", "pulse_bpm")} == {None}
        assert named(events, "breath")
    assert cli("study", "unblind", study, "--yes").status == 0
    for folder in folders:
        heard = volumes(melodrive.read(folder).events)
        assert volumes(events_of(tmp_path, "replay", folder)) == heard
        assert heard
        assert "in step" in render(folder)
