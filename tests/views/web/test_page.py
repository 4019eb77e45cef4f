import asyncio
import dataclasses
import json
import math

import numpy as np
import pytest
import soundfile

from melodrive import Settings
from melodrive.audio.player import open_player
from melodrive.audio.scene import load_scene
from melodrive.errors import MelodriveError
from melodrive.events import (
    Artifact,
    Blind,
    BlockBegan,
    Breath,
    Ending,
    Feedback,
    Heart,
    LengthChanged,
    Link,
    Marker,
    Phase,
    PhaseChanged,
    Quality,
    Summary,
    Verdict,
)
from melodrive.indices.interface import Chunk
from melodrive.packets import Optics, StreamInfo
from melodrive.session.fitting import NO_PULSE, NO_SENSOR
from melodrive.session.messages import Advice
from melodrive.session.music import Music, SoundCommands
from melodrive.storage.people import Person
from melodrive.views.terminal.narration import outcome
from melodrive.views.web.page import Page
from tests.appliance.helpers import until
from tests.support import INFO, eeg

SIGNAL = [Chunk(0, eeg(3)), Artifact(2.0, "P4", 1.9), Marker(2.0, "bell", 250)]


class Desk:
    def __init__(self):
        self.asked = []

    def describe(self):
        return {}

    def notices(self):
        return []

    def obey(self, command, value):
        self.asked.append(command)


@pytest.fixture
def desk():
    return Desk()


@pytest.fixture
def page(desk):
    return Page(desk=desk)


def frame(page, *messages):
    """Also shows that the sink never waits: it finishes without a loop."""
    with pytest.raises(StopIteration):
        page.handle(messages).send(None)
    return json.loads(page.next_frame())


def test_a_frame_tells_how_the_session_stands(page):
    with page.showing_session(asyncio.Event()):
        heart = Heart(40, 61, (), None)
        began = PhaseChanged(40, Phase.SESSION, 600)
        live = frame(page, INFO, began, heart, Feedback(100, 2.0, 0.25))["live"]
        assert (live["time_left"], live["bloom"]) == ("9:00", 0.75)
        assert live["facts"] == ["Heart 61 bpm"]
        assert frame(page, Feedback(101, math.nan, 0.5))["live"]["bloom"] is None
        assert frame(page, Link(102, "lost"))["title"] == "Signal lost"


def test_breathing_shows_the_breath_and_the_heart_in_place_of_the_eeg(page):
    page.is_watched = True
    with page.showing_session(asyncio.Event()):
        page.lead_breath()
        fitting = PhaseChanged(0, Phase.FITTING), Quality(3, (0, 0), ("flat", "flat"))
        drifting = 1e5 + 50 * np.arange(256) + np.sin(np.arange(256) / 10)
        shown = frame(page, INFO, *fitting, *SIGNAL, Optics(0, 64, drifting))
        live, breath = shown["live"], shown["live"]["breath"]
        assert (shown["title"], breath["pulse"]) == ("Getting ready", "No pulse yet")
        assert shown["stretches"] == live["contacts"] == live["channels"] == []
        assert np.count_nonzero(np.diff(np.array(breath["optics"]) > 0.5)) >= 7
        hearts = (Heart(t, 60, (1000,), None) for t in range(9, 20))
        shown = frame(page, PhaseChanged(8, Phase.SESSION, 600), Breath(8, 4, 6), *hearts)
        breath = shown["live"]["breath"]
        assert "dizzy" in shown["hint"]
        assert (breath["pulse"], breath["is_led"], breath["optics"]) == ("Pulse 60", True, [])
        assert {rate_bpm for _, rate_bpm in breath["beats"]} == {60}
        breath = frame(page, BlockBegan(30, "pause", 1))["live"]["breath"]
        assert (breath["pulse"], breath["is_led"]) == ("No pulse just now", False)


@pytest.mark.parametrize(
    ("before", "advice", "later"), [((), NO_SENSOR, NO_SENSOR), ((Blind(0),), NO_PULSE, "")]
)
def test_with_no_pulse_to_show_the_pace_goes_on_alone(page, before, advice, later):
    with page.showing_session(asyncio.Event()):
        page.lead_breath()
        fitting = frame(page, *before, INFO, PhaseChanged(0, Phase.FITTING), Advice(8, advice, ()))
        live = frame(page, PhaseChanged(16, Phase.SESSION, 600), Breath(16, 2, 3))["live"]
    assert (fitting["live"]["breath"]["pulse"], live["breath"]["pulse"]) == (advice, later)
    assert (live["has_feedback"], live["breath"]["is_led"]) == (False, True)


def test_signal_is_kept_only_while_someone_watches(page):
    with page.showing_session(asyncio.Event()):
        unwatched = frame(page, INFO, *SIGNAL)
        assert unwatched["stretches"] == unwatched["marks"] == []
        page.is_watched = True
        watched = frame(page, *SIGNAL)
        assert watched["stretches"][0]["bands"] == ["alpha", "alpha"]
        assert watched["marks"] == [{"t": 1.9, "channel": "P4"}, {"t": 1.0, "text": "bell"}]
        assert frame(page)["marks"] == []
        assert len(frame(page, *[SIGNAL[1]] * 1000)["marks"]) < 100


def test_of_many_channels_the_preferred_are_drawn(page):
    names = tuple(f"E{number}" for number in range(64))
    with page.showing_session(asyncio.Event()):
        channels = frame(page, StreamInfo(250, names, ("E40",)))["live"]["channels"]
    assert channels == [*names[:7], "E40"]


def test_a_failure_is_shown_with_its_remedy(page):
    with pytest.raises(MelodriveError), page.showing_session(asyncio.Event()):
        raise MelodriveError("No headset", "Switch it on")
    assert frame(page)["outcome"] == ["No headset.", "Switch it on."]


CALMER = Summary(
    630,
    Ending.COMPLETED,
    48024,
    0,
    feedback_s=600,
    usable_share=0.95,
    verdict=Verdict.CALMER,
    alpha_change_db=2.0,
    alpha_change_interval_db=(1.0, 3.0),
)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "Calmer"),
        ({"alpha_seen": False}, "close your eyes"),
        ({"usable_share": 0.4, "unusable_cause": "flat", "mains_hz": 50}, "touches the skin"),
    ],
)
def test_the_result_leads_with_plain_words_and_keeps_its_figures(page, changes, words):
    summary = dataclasses.replace(CALMER, **changes)
    with page.showing_session(asyncio.Event()):
        shown = frame(page, summary)
    plain = " ".join(shown["outcome"])
    assert words in plain
    assert [each for each in ("dB", "Hz", "Samples", "reconnections") if each in plain] == []
    assert sorted(shown["outcome"] + shown["details"]) == sorted(outcome(summary))
    assert frame(page)["history_revision"] == shown["history_revision"] + 1
    page.menus.person = Person("a1", "Anna")
    assert frame(page)["outcome"] == frame(page)["details"] == []


def test_the_clock_follows_a_change_of_length(page):
    with page.showing_session(asyncio.Event()):
        changed = LengthChanged(100, 1200, 1200)
        live = frame(page, INFO, PhaseChanged(40, Phase.SESSION, 600), changed)["live"]
    assert live["time_left"] == "19:00"


def test_a_loudness_of_nothing_is_warned_of_and_mended(page):
    page.menus.choices.loudness = 0
    sound = frame(page)["sound"]
    assert ("you will hear nothing" in sound["warning"], sound["can_mend"]) == (True, True)
    page.obey('{"do": "level"}')
    sound = frame(page)["sound"]
    assert (sound["warning"], sound["loudness"]) == ("", 0.5)


async def test_a_preview_never_writes_over_a_wav_output(page, tmp_path):
    page.menus.configure(Settings(audio=str(tmp_path / "out.wav")))
    page.obey('{"do": "preview", "value": true}')
    await until(lambda: "no speaker" in page.sound.describe()["note"])
    assert not (tmp_path / "out.wav").exists()


def test_the_desk_is_closed_during_a_session(page, desk):
    page.obey('{"do": "start"}')
    with page.showing_session(stop := asyncio.Event()):
        for command in ("start", "forget", "stop"):
            page.obey(json.dumps({"do": command}))
    assert (desk.asked, stop.is_set()) == (["start"], True)


def test_the_start_up_transient_is_not_blamed_on_the_wearer(page):
    with page.showing_session(asyncio.Event()):
        early = frame(page, INFO, Link(0, "connected"), Quality(2, (0, 1), ("clipped", "good")))
        later = frame(page, Quality(9, (0, 1), ("clipped", "good")))
    assert [each["level"] for each in early["live"]["contacts"]] == ["settling", "good"]
    left, right = later["live"]["contacts"]
    assert "overloaded" in left["advice"]
    assert left["position"][0] == -right["position"][0] < 0
    assert left["position"][1] < 0


def test_the_clock_stands_still_in_a_pause(page):
    with page.showing_session(asyncio.Event()):
        paused = BlockBegan(100, "pause", 2)
        shown = frame(
            page, INFO, PhaseChanged(40, Phase.SESSION, 600), paused, Link(170, "connected")
        )
    assert (shown["title"], shown["live"]["time_left"]) == ("Paused", "9:00")


@pytest.mark.parametrize(
    "text",
    [
        *("", "[]", '{"do": []}', '{"do": "scene"}', '{"do": "scene", "value": "../shore"}'),
        *('{"do": "aim", "value": "7"}', '{"do": "bell", "value": 5}', '{"do": "preview"}'),
        *('{"do": "program", "value": "/etc/passwd"}', '{"do": "output", "value": "a.wav"}'),
        *(f'{{"do": "loudness", "value": {v}}}' for v in ("1.01", "-1", "NaN", '"0.5"', "null")),
    ],
)
def test_nonsense_changes_nothing(page, text):
    before = frame(page)
    page.obey(text)
    assert frame(page) == before


async def test_a_wav_keeps_its_scene_and_takes_the_loudness(page, tmp_path):
    wav = tmp_path / "out.wav"
    player = await open_player(str(wav), load_scene("shore"), max_level=0.8, fallback_wav=None)
    music = Music(player, SoundCommands().follow, clip_of=None)
    page.sound.set_loudness(0)
    page.sound.attach(music)
    page.sound.choose_scene("woodland-stream")
    await music.close()
    assert page.sound.describe()["note"] == "This scene applies to the next session."
    assert page.menus.settings.scene == "woodland-stream"
    sound, rate_hz = soundfile.read(wav)
    assert len(sound) > rate_hz
    assert not sound[rate_hz // 2 :].any()
