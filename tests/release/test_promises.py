"""A program written against a release keeps working. Add to the frozen files; never change them."""

import json
import subprocess
import sys

import numpy as np
import pytest

import melodrive
from melodrive.audio.sounds import CUE_S
from tests.release import observe

RELEASES = ("c8a9422", "524b645", "2ab7dd0")


def released(name, release=RELEASES[0]):
    return json.loads((observe.FROZEN / f"release-{release}" / f"{name}.json").read_text())


def in_each_release(name):
    return [(release, key) for release in RELEASES for key in released(name, release)]


@pytest.mark.parametrize(("release", "command"), in_each_release("commands"))
def test_a_command_takes_all_that_it_took_and_demands_no_more(release, command):
    then, now = released("commands", release)[command], observe.commands()[command]
    for spelling, was in then.items():
        is_now = now[spelling]
        assert set(was["choices"]) <= set(is_now["choices"]) or not is_now["choices"], spelling
        assert was["required"] >= is_now["required"], spelling
        assert was["may_be_bare"] <= is_now["may_be_bare"], spelling
        assert (was["takes_value"], was["repeats"]) == (is_now["takes_value"], is_now["repeats"])
    assert not [each for each in now.keys() - then.keys() if now[each]["required"]]


@pytest.mark.parametrize(("release", "name"), in_each_release("exports"))
def test_an_export_keeps_its_parameters_and_attributes(release, name):
    then, now = released("exports", release)[name], observe.exports()[name]

    def by_position(parameters):
        return [each for each in parameters if each[1] != "KEYWORD_ONLY"]

    positional = by_position(then["parameters"])
    assert by_position(now["parameters"])[: len(positional)] == positional
    assert [each for each in then["parameters"] if each not in now["parameters"]] == []
    added = [each for each in now["parameters"] if each not in then["parameters"]]
    assert [name for name, _, default in added if default is None] == []
    assert set(then["attributes"]) <= set(now["attributes"])


@pytest.mark.parametrize(("release", "name"), in_each_release("positions"))
def test_a_positional_argument_keeps_its_place_and_a_new_one_is_keyword_only(release, name):
    then, now = released("positions", release)[name], observe.positions()[name]
    if release == RELEASES[-1]:
        assert now == then
    # Recording has had two orders, which the next test tries.
    elif name != "Recording":
        assert now[: len(then)] == then


@pytest.mark.parametrize("release", RELEASES[1:])
def test_a_recording_takes_its_arguments_in_each_released_order(release):
    names = released("positions", release)["Recording"]
    values = {name: (name,) for name in names} | {"calibration_starts_s": 8.0}
    recording = melodrive.Recording(*values.values())
    assert {name: getattr(recording, name) for name in names} == values


def test_every_event_keeps_its_keys(tmp_path):
    now = observe.event_keys(tmp_path)
    for release, event in in_each_release("events"):
        assert set(released("events", release)[event]) <= set(now[event]), event


@pytest.mark.parametrize("name", observe.REPLAYS)
def test_a_replay_gives_the_same_volumes(name, tmp_path):
    then, now = released("replays")[name], observe.replay(name, tmp_path)
    assert (now["phases"], now["t"]) == (then["phases"], then["t"])
    assert now["volumes"] == pytest.approx(then["volumes"], abs=1e-8)


@pytest.mark.parametrize("name", observe.HEARD)
def test_a_replay_sounds_the_same(name, tmp_path):
    then, now = released("sounds")[name], observe.sound(name, tmp_path)
    assert now["rate_hz"] == then["rate_hz"]
    # The three cues were far louder than the music.
    music = np.ones(len(then["levels"]), bool)
    for _, t in released("replays")[name]["phases"]:
        music[round(10 * t) : round(10 * (t + CUE_S))] = False
    assert music.mean() > 0.75
    # The spoken result follows.
    now_levels, then_levels = np.array(now["levels"][: len(music)]), np.array(then["levels"])
    assert now_levels[music] == pytest.approx(then_levels[music], abs=2e-5)


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        (
            "from melodrive.cli.main import melodrive as m; m(['--help'], standalone_mode=False)",
            {"numpy", "asyncio", "structlog", "rich", "bleak"},
        ),
        (
            "import melodrive.audio.child as c; c._load_ahead()",
            {"numpy", "soundfile", "asyncio", "structlog", "rich", "click", "bleak"},
        ),
        (
            "import melodrive.cli.run, melodrive.cli.holding, melodrive.engine.plan",
            {"melodrive.files.formats", "melodrive.box", "importlib.metadata", "zipfile"},
        ),
    ],
    ids=["help", "audio", "live"],
)
def test_the_light_paths_stay_light(code, unwanted):
    listing = f"{code}; import sys; print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", listing], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert not unwanted & set(done.stderr.split())
