"""One's own music, guides, silence, and what the voice says at the end, as they are rendered."""

import asyncio
import subprocess

import numpy as np
import pytest
import soundfile
from structlog.testing import capture_logs

import melodrive
from melodrive.audio import clips
from melodrive.audio.commands import Cue, PlayClip, PlayCue, SayLast, SetPhase, SetVolume
from melodrive.audio.scene import load_scene
from melodrive.audio.sounds import MUSIC_LUFS, TENSE_LUFS
from melodrive.engine.outputs import Outputs
from melodrive.engine.plan import make_plan
from melodrive.engine.session import Session
from melodrive.engine.voice import Voice
from melodrive.kinds import spoken
from melodrive.session.messages import Position
from melodrive.session.programs.guide_scripts import GUIDES
from melodrive.session.programs.prompts import INTRODUCTIONS
from tests.appliance.helpers import require
from tests.audio.listening import (
    BED_HZ,
    RATE_HZ,
    between,
    level,
    lufs,
    moments_lufs,
    render,
    tone_scene,
    write_tone,
)
from tests.support import cli, eeg, events_of, named, of_type

QUICKLY = ("--simulate", "--speed", 100, "--calibration-seconds", 5)


def said(commands, kind):
    return [each.sound.track.path for each in of_type(commands, kind)]


@pytest.mark.parametrize(
    ("ending", "amplitude"), [("mp3", 0.9), ("m4a", 0.02), ("flac", 0.005), ("ogg", 0.3)]
)
async def test_own_music_is_as_loud_as_a_shipped_scene_and_recedes(ending, amplitude, tmp_path):
    require("ffmpeg", "faad")
    write_tone(tmp_path / "a.wav", 440, seconds=40, rate_hz=44_100, amplitude=amplitude)
    encoding = ("-v", "error", "-i", tmp_path / "a.wav", music := tmp_path / f"my song.{ending}")
    assert await (await asyncio.create_subprocess_exec("ffmpeg", *encoding)).wait() == 0
    commands = [SetPhase(0, "session"), SetVolume(0, 0, 0), SetVolume(18, 1, 1)]
    sound = await render(load_scene(str(music)), tmp_path / "out.wav", commands, 30)
    assert lufs(between(sound, 13, 18)) == pytest.approx(MUSIC_LUFS, abs=0.5)
    assert lufs(between(sound, 20, 30)) == pytest.approx(TENSE_LUFS, abs=1)
    tense = np.mean([level(sound, 440, at_s) for at_s in range(21, 29)])
    assert tense / level(sound, 440, 15) == pytest.approx(0.45, abs=0.1)


def test_a_folder_plays_in_order_and_its_session_replays_alike(tmp_path):
    (album := tmp_path / "album").mkdir()
    for name, hz, amplitude in (("10.flac", 700, 0.8), ("2.wav", 500, 0.01)):
        write_tone(album / name, hz, seconds=6, amplitude=amplitude)
    (album / "cover.jpg").touch()
    flags = ("--scene", album, "--guide", "body", "--duration", 30, "--out", tmp_path / "s")
    events_of(tmp_path, "run", *QUICKLY, *flags, "--audio", tmp_path / "a.wav")
    live = soundfile.read(tmp_path / "a.wav")[0]
    assert level(live, 500, 3) == pytest.approx(level(live, 700, 7), rel=0.1)
    assert level(live, 500, 3) > 10 * level(live, 700, 3)
    events_of(tmp_path, "replay", tmp_path / "s", "--audio", tmp_path / "b.wav")
    assert np.array_equal(soundfile.read(tmp_path / "b.wav")[0], live)


def test_sound_that_cannot_be_played_is_refused_before_the_session(tmp_path):
    require("ffmpeg", "faad")
    lossless = ("-f", "lavfi", "-i", "sine=d=1", "-c:a", "alac", tmp_path / "a.m4a")
    subprocess.run(("ffmpeg", "-v", "error", *lossless), check=True)
    for flags, cause in (
        (("--scene", tmp_path / "a.m4a"), "is not the AAC sound"),
        (("--guide", "breth"), "one of: breath, body, listening"),
    ):
        assert cause in cli("run", *QUICKLY, *flags, "--audio", tmp_path / "a.wav").stderr


@pytest.mark.parametrize(
    ("gain_db", "words"), [(8, "15 dB louder"), (-7, ""), (-27, "20 dB quiet")]
)
def test_a_scene_that_is_far_from_the_shipped_ones_is_warned_of(gain_db, words, tmp_path):
    tone_scene(tmp_path, gain_db=gain_db)
    flags = ("--scene", tmp_path, "--duration", 1, "--audio", tmp_path / "a.wav")
    told = cli("run", *QUICKLY, *flags).stderr
    assert words in told
    assert ("shipped ones" in told) == bool(words)


async def test_a_spoken_track_ducks_the_music_and_a_pause_holds_it(tmp_path):
    """The track is 4 s at 600 Hz, 8 s of silence, and then 6 s at 800 Hz and 6 s at 1300 Hz."""
    hz = np.repeat([600, 0, 800, 1300], np.array([4, 8, 6, 6]) * RATE_HZ)
    soundfile.write(
        tmp_path / "talk.flac", 0.1 * np.sin(2 * np.pi * hz.cumsum() / RATE_HZ) * (hz > 0), RATE_HZ
    )

    class Hand:
        wants, t = (Position,), 0

        async def handle(self, batch):
            self.t = batch[-1].t
            session.controls.is_paused = 27 <= self.t < 37

    async def chunks():
        for second, chunk in enumerate(np.hsplit(eeg(60), 60), 1):
            yield chunk
            while hand.t < second:
                await asyncio.sleep(0.001)

    scene, guide, hand = tone_scene(tmp_path, gain_db=-7), tmp_path / "talk.flac", Hand()
    settings = melodrive.Settings(
        calibration_seconds=5, duration=32, scene=scene.folder, guide=guide
    )
    origin = melodrive.AsyncSource(chunks(), 250, ["P3", "P4"])
    session = Session(make_plan(origin, settings, Outputs(str(tmp_path / "a.wav"))))
    await session.run(consumers=[hand])
    sound = soundfile.read(tmp_path / "a.wav")[0]
    # The training runs from 13 s to 28 s, and from 38 s.
    heard_hz = {
        at_s: [each for each in (600, 800, 1300) if level(sound, each, at_s) > 0.1]
        for at_s in (17, 27, 29, 37, 40, 43)
    }
    assert heard_hz == {17: [600], 27: [800], 29: [], 37: [], 40: [800], 43: [1300]}
    assert level(sound, BED_HZ, 27) / level(sound, BED_HZ, 23.5) == pytest.approx(0.3, abs=0.03)


def test_silence_has_its_bells_a_guide_and_then_the_result(commands, tmp_path):
    flags = ("--scene", "silence", "--guide", "breath", "--duration", 40, "--bell-interval", 20)
    events = events_of(tmp_path, "run", *QUICKLY, *flags, "--audio", tmp_path / "a.wav")
    sound, began_t, end_t = (
        soundfile.read(tmp_path / "a.wav")[0],
        named(events, "block")[1]["t"],
        events[-1]["t"],
    )
    assert events[-1]["feedback_s"] > 30
    assert said(commands, PlayClip) == [clips.recording_of(GUIDES["breath"][0])]
    assert not between(sound, began_t + 3, began_t + 11.5).any()
    (last,) = of_type(commands, SayLast)
    for from_s, to_s, expected in (
        (began_t + 20, began_t + 22, -32),
        (end_t + 1.6, end_t + 5, -28),
    ):
        assert moments_lufs(between(sound, from_s, to_s)).max() == pytest.approx(expected, abs=1.5)
    assert 1.5 < len(sound) / RATE_HZ - end_t - last.sound.seconds < 2.5


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--program", "breathe"), [spoken.NO_PULSE]),
        (("--program", "deep"), [spoken.NO_RESULT]),
        (("--program", "sleep"), []),
        (("--no-voice",), []),
    ],
    ids=str,
)
def test_the_result_is_said_unless_that_is_unwanted(flags, words, commands, tmp_path):
    short = ("--duration", 6, "--scene", "silence", "--audio", tmp_path / "a.wav")
    events_of(tmp_path, "run", *QUICKLY, *short, *flags)
    assert said(commands, SayLast) == list(map(clips.recording_of, words))
    assert not any(each.is_prominent for each in of_type(commands, PlayClip)), "it promised water"


def test_a_session_that_cannot_begin_says_why(data, commands, tmp_path):
    source = (
        "--simulate",
        data / "muse-rest/p8_closed.csv.gz",
        "--headset",
        "muse",
        "--speed",
        100,
    )
    flags = ("--program", "relax", "--scene", "silence", "--audio", tmp_path / "a.wav")
    assert "The main trouble was “hum”" in cli("run", *source, *flags).stdout
    (words,) = of_type(commands, SayLast)
    assert words.sound == Voice().clip(
        "The session could not begin. The trouble was electrical hum. "
        "Move away from chargers and cables."
    )


async def test_the_welcome_stands_well_above_the_bed(tmp_path):
    scene, welcome = load_scene(None), Voice().clip(INTRODUCTIONS["relax"])
    heard = await render(scene, tmp_path / "a.wav", [PlayClip(4, welcome, is_prominent=True)], 16)
    bed = await render(scene, tmp_path / "b.wav", [], 16)
    words, ducked = between(heard - 0.3 * bed, 5, 15), between(0.3 * bed, 5, 15)
    assert lufs(words) - lufs(ducked) > 15
    assert lufs(words) == pytest.approx(MUSIC_LUFS, abs=2)


def test_an_open_session_outlasts_the_usual_length_and_replays(tmp_path):
    async def chunks():
        yield eeg(660)

    origin = melodrive.AsyncSource(chunks(), 250, ["P3", "P4"])
    summary = melodrive.run(origin, melodrive.Settings(duration="open"), out=tmp_path / "s")
    assert summary.training_s == melodrive.run(tmp_path / "s").training_s > 610
    for_bed = melodrive.Settings(program="sleep", duration="open")
    with capture_logs() as logs:
        assert make_plan(origin, for_bed, Outputs()).program.blocks[-1].seconds == 1200
    assert "needs an end" in logs[0]["event"]


def test_a_program_that_only_rests_has_its_bell(commands, tmp_path):
    (tmp_path / "rest.toml").write_text('block = [{kind = "rest", seconds = 30}]')
    flags = (
        "--program",
        tmp_path / "rest.toml",
        "--bell-interval",
        10,
        "--audio",
        tmp_path / "a.wav",
    )
    began_t = named(events_of(tmp_path, "run", *QUICKLY[:3], *flags), "block")[0]["t"]
    assert [x.t - began_t for x in of_type(commands, PlayCue) if x.cue is Cue.INTERVAL] == [10, 20]
