"""What shapes a sitting beside its feedback: the first words, the length, the bell and bedtime."""

import asyncio
import json

import numpy as np
import pytest
import soundfile

import melodrive
from melodrive.audio.commands import Cue, Dwindle, PlayClip, PlayCue
from melodrive.engine.outputs import Outputs
from melodrive.engine.plan import make_plan
from melodrive.engine.session import Session
from tests.audio.listening import level, tone_scene, write_tone
from tests.support import cli, eeg, events_of, named, of_type

QUICKLY = ("--simulate", "--speed", 40, "--calibration-seconds", 5)


def test_only_a_persons_first_sitting_is_introduced(commands, tmp_path):
    fittings_s = []
    for person in ("Me", "Me", "Anna"):
        flags = ("--program", "relax", "--duration", 2, "--audio", tmp_path / "a.wav")
        events = events_of(tmp_path, "run", *QUICKLY, *flags, "--person", person)
        fittings_s.append(named(events, "block")[0]["t"])
    assert fittings_s[0] == fittings_s[2] > 15 > fittings_s[1]
    assert [each.is_prominent for each in of_type(commands, PlayClip)] == [True, True]


def test_the_bell_rings_through_the_training_but_not_at_its_end(commands, tmp_path):
    flags = ("--duration", 30, "--bell-interval", 10, "--audio", tmp_path / "a.wav")
    began_t = named(events_of(tmp_path, "run", *QUICKLY, *flags), "block")[1]["t"]
    bells_t = [each.t - began_t for each in of_type(commands, PlayCue) if each.cue is Cue.INTERVAL]
    assert bells_t == [10, 20]


@pytest.mark.parametrize(("asked_s", "trained_s"), [(40, 40), (15, 15), (5, 12)])
def test_a_length_that_is_changed_in_the_sitting_holds_and_replays(asked_s, trained_s, tmp_path):
    async def chunks():
        for second, chunk in enumerate(np.hsplit(eeg(70), 70)):
            yield chunk
            while probe.t < second + 1 and not probe.is_over:
                await asyncio.sleep(0.001)

    class Probe:
        wants, t, is_over = (melodrive.events.Quality,), 0, False

        async def handle(self, batch):
            self.t, self.is_over = batch[-1].t, isinstance(batch[-1], melodrive.Summary)
            if self.t == 23:
                session.controls.duration_s = asked_s

    settings = melodrive.Settings(index="alpha", calibration_seconds=5, duration=20)
    origin = melodrive.AsyncSource(chunks(), 250, ["P3", "P4"])
    session, probe = (
        Session(make_plan(origin, settings, Outputs(record=True, folder=tmp_path / "s"))),
        Probe(),
    )
    summary = asyncio.run(session.run(consumers=[probe]))
    assert (summary.ending, summary.feedback_s) == ("completed", trained_s)
    again = events_of(tmp_path, "replay", tmp_path / "s")
    assert (again[-1]["ending"], again[-1]["feedback_s"]) == ("completed", trained_s)


def loudness_db(path):
    sound, rate_hz = soundfile.read(path)
    seconds = sound[: len(sound) // rate_hz * rate_hz].reshape(-1, 2 * rate_hz)
    return 10 * np.log10((seconds**2).mean(axis=1) + 1e-12)


def test_sleep_fades_to_silence_and_nothing_wakes_the_sleeper(commands, tmp_path):
    (tmp_path / "brief.toml").write_text("absence_timeout = 30")
    faults = "saturate=45,saturate=48,saturate=51,disconnect=60,outage=22,battery=90"
    flags = ("--program", "sleep", "--duration", 120, "--audio", tmp_path / "a.wav")
    flags += ("--faults", faults, "--settings", tmp_path / "brief.toml", "--no-voice")
    events = events_of(tmp_path, "run", *QUICKLY, *flags)
    began_t, summary = named(events, "block")[1]["t"], events[-1]
    assert (len(named(events, "block")), summary["reconnects"]) == (2, 1)
    assert (summary["ending"], summary["verdict"]) == ("completed", "unknown")
    assert max(each.t for each in of_type(commands, PlayCue | PlayClip)) <= began_t
    levels_db, end = loudness_db(tmp_path / "a.wav"), round(summary["t"])
    assert levels_db[55] > levels_db[end - 20] + 6 > levels_db[end - 6] + 18
    assert levels_db[end - 1 :].max() < -80
    assert np.diff([each.left for each in of_type(commands, Dwindle)][1:]).max() < 0.03


def test_sleep_goes_on_in_silence_when_the_headset_slips_off(commands, tmp_path):
    async def chunks():
        for chunk in np.hsplit(np.hstack([eeg(25), np.zeros((2, 250 * 45))]), 70):
            yield chunk

    settings = melodrive.Settings(
        program="sleep", calibration_seconds=5, duration=50, absence_timeout=10
    )
    origin = melodrive.AsyncSource(chunks(), 250, ["P3", "P4"])
    summary = melodrive.run(origin, settings, audio=tmp_path / "a.wav", out=tmp_path / "s")
    assert summary.ending == "completed"
    assert of_type(commands, PlayCue | PlayClip)[-1].cue is Cue.CALIBRATION_END
    assert "cannot tell whether you slept" in cli("replay", tmp_path / "s").stdout


def test_a_replay_follows_the_scene_and_the_loudness_that_were_chosen(tmp_path):
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
        tone_scene(tmp_path / name)
    write_tone(tmp_path / "second/bed.flac", 400)
    folder, wav = tmp_path / "session", tmp_path / "heard.wav"
    settings = melodrive.Settings(calibration_seconds=30, scene=str(tmp_path / "first"))
    melodrive.run(melodrive.Array(eeg(32), 250, ["P3", "P4"]), settings, out=folder)
    chosen = [
        {"event": "scene", "t": 4.5, "scene": str(tmp_path / "second")},
        {"event": "scene", "t": 12.0, "scene": str(tmp_path / "gone")},
        {"event": "loudness", "t": 15.5, "loudness": 0.5},
        {"event": "loudness", "t": 20.5, "loudness": 0.0},
    ]
    events = sorted([*melodrive.read(folder).events, *chosen], key=lambda each: each["t"])
    (folder / "events.jsonl").write_text("".join(f"{json.dumps(each)}\n" for each in events))

    outcome = cli("replay", folder, "--audio", wav, "--out", tmp_path / "again")
    assert "The scene stays as it is" in outcome.stderr
    assert [x for x in melodrive.read(tmp_path / "again").events if x in chosen] == chosen
    sound = soundfile.read(wav)[0]
    assert level(sound, 400, 4.3) < 0.01
    assert level(sound, 100, 15.3) < 0.01 < level(sound, 400, 15.3)
    assert level(sound, 400, 16) == pytest.approx(level(sound, 400, 15.3) / 2, rel=0.02)
    assert not sound[21 * 48_000 :].any()

    cli("replay", folder, "--audio", wav, "--force", "--scene", tmp_path / "first")
    assert level(soundfile.read(wav)[0], 400, 15.3) < 0.01
