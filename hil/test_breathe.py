"""Breathing with the heart, as a user holds it: from a simulated headset's bytes."""

import json

import numpy as np
import pytest

from melodrive.storage.choices import choices_path
from tests.support import cli, events_of, named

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


def test_the_breath_and_the_beats_go_on_while_the_headset_is_away(tmp_path):
    program = ("--program", "breathe", "--duration", 90, "--out", tmp_path / "s")
    events = events_of(tmp_path, "run", *STRAP, *program, "--faults", "disconnect=70,outage=8")
    _, lost, back = (at for at, each in enumerate(events) if each["event"] == "link")
    meanwhile = events[lost:back]
    assert len({each["t"] for each in named(meanwhile, "heart")}) >= 6
    assert len(named(meanwhile, "feedback")) >= 12
    assert volumes(events_of(tmp_path, "replay", tmp_path / "s")) == volumes(events)
