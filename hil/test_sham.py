import json
import shutil

import numpy as np
import pytest
import soundfile

import melodrive
from melodrive.storage.history import past_session
from tests.support import cli, events_of, named, write_csv
from tests.support.study import array, ready_study, waxing


@pytest.fixture
def settings(tmp_path):
    ready_study(tmp_path)
    return melodrive.Settings(program=tmp_path / "program.toml")


def test_the_donor_is_heard_and_all_else_is_the_listeners_own(tmp_path, settings):
    listener, donor = array(waxing(19, 5)), tmp_path / "donor"
    summaries = [
        melodrive.run(listener, settings, out=tmp_path / "real"),
        melodrive.run(listener, settings, out=tmp_path / "sham", sham=donor),
    ]
    real, sham, given = (melodrive.read(tmp_path / x).feedback for x in ("real", "sham", "donor"))
    assert summaries[0] == summaries[1]
    np.testing.assert_array_equal(sham["index"], real["index"])
    np.testing.assert_array_equal(sham["volume"], given["volume"])
    assert np.abs(sham["volume"] - real["volume"]).max() > 0.1


def test_a_sham_is_not_progress(tmp_path, settings):
    async def chunks():
        yield waxing(70, 5)

    settings = melodrive.Settings(calibration_seconds=10, duration=45)
    for name, sham in (("real", None), ("sham", tmp_path / "donor")):
        origin = melodrive.AsyncSource(chunks(), 250, ["P3", "P4"])
        melodrive.run(origin, settings, out=tmp_path / name, sham=sham)
    real, sham = (past_session(tmp_path / name) for name in ("real", "sham"))
    assert (real.counts_as_progress, sham.counts_as_progress) == (True, False)
    assert sham.labels == ("sham",)


def test_a_sham_with_bad_signal_replays_as_it_was_without_its_donor(tmp_path, settings):
    signal_uv = waxing(19, 5)
    signal_uv[:, 2200:2900] = np.nan
    flags = "--program", settings.program, "--sham", tmp_path / "donor", "--out", tmp_path / "sham"
    events = events_of(tmp_path, "replay", write_csv(tmp_path / "eeg.csv", signal_uv), *flags)
    assert any(each["index"] is None for each in named(events, "feedback"))
    shutil.rmtree(tmp_path / "donor")
    again = events_of(tmp_path, "replay", tmp_path / "sham", "--out", tmp_path / "again")
    assert named(again, "feedback") == named(events, "feedback")
    assert json.loads((tmp_path / "again/session.json").read_text())["sham"] == "donor"


def test_a_donor_that_is_short_or_silent_is_named(tmp_path, settings):
    recording = write_csv(tmp_path / "eeg.csv", waxing(19, 5))
    flags = "--calibration-seconds", 5, "--duration", 10, "--sham", tmp_path / "donor"
    assert "its volumes repeat" in cli("replay", recording, *flags).stderr
    (tmp_path / "donor/events.jsonl").write_text("")
    assert "has no feedback" in cli("replay", recording, *flags).stderr


def test_a_released_folder_is_a_donor(tmp_path, request):
    donor = request.config.rootpath / "tests/frozen/session-v1-samples"
    melodrive.run(donor, sham=donor, out=tmp_path / "out")
    heard, given = (melodrive.read(each).feedback["volume"] for each in (tmp_path / "out", donor))
    assert given.size
    np.testing.assert_array_equal(heard, given)


def test_in_deep_the_sound_of_both_bands_is_the_donors(tmp_path, monkeypatch):
    monkeypatch.setattr("melodrive.engine.plan.seed_for", lambda *_: 0)
    settings = melodrive.Settings(program="deep", calibration_seconds=8, duration=11)

    def sound(name, signal_uv, sham=None):
        wav = tmp_path / f"{name}.wav"
        melodrive.run(array(signal_uv), settings, audio=wav, out=tmp_path / name, sham=sham)
        return soundfile.read(wav)[0]

    given, real = sound("donor", waxing(25, 3, seed=1)), sound("real", waxing(25, 5))
    # Not to the bit: this listener's index has no value for three steps.
    np.testing.assert_allclose(sound("sham", waxing(25, 5), tmp_path / "donor"), given, atol=0.001)
    assert not np.allclose(real, given, atol=0.1)
