"""A session's time across an outage. The devices here are scripts, on a clock that they move."""

import asyncio
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest

import melodrive
from melodrive.engine.outputs import Outputs
from melodrive.engine.plan import make_plan
from melodrive.engine.session import Session
from melodrive.events import Breath, Ending, Event, Feedback, Heart, Phase, PhaseChanged
from melodrive.packets import HeartRate, LinkChanged, Packet
from melodrive.session.messages import Position
from melodrive.sources.opened import OpenedSource
from melodrive.sources.table import SOURCES, SourceRow
from melodrive.storage.history import past_session
from melodrive.views.report import render
from tests.support import INFO, RATE_HZ, eeg, of_type
from tests.support.heart import intervals_ms


@dataclass
class Devices:
    seconds: int
    #: When the headset is away. With none, there is no headset.
    outage_s: range | None = range(0)
    now_s: float = 0.0

    async def run(self, emit):
        rr_ms = intervals_ms(self.seconds, lambda _: (14, 6))
        beats_s, signal_uv, lost = np.cumsum(rr_ms) / 1000, eeg(self.seconds), 0
        if self.outage_s is not None:
            await emit(INFO)
        await emit(LinkChanged(connected=True))
        for second in range(self.seconds):
            self.now_s, first = second + 1, second * RATE_HZ
            if self.outage_s is not None and second in self.outage_s:
                if not lost:
                    await emit(LinkChanged(connected=False))
                lost += RATE_HZ
            elif self.outage_s is not None:
                if lost:
                    await emit(LinkChanged(connected=True))
                await emit(Packet(signal_uv[:, first : first + RATE_HZ], first, second, lost))
                lost = 0
            beats_ms = rr_ms[(second < beats_s) & (beats_s <= second + 1)]
            await emit(HeartRate(65, tuple(beats_ms.round(1).tolist()), None))


@pytest.fixture(autouse=True)
def devices_are_a_source(monkeypatch):
    row = SourceRow("headset", lambda each, *_: OpenedSource(each, now=lambda: each.now_s))
    monkeypatch.setitem(SOURCES, Devices, row)


class Notes(list):
    wants = (Event, Position)

    async def handle(self, batch):
        self.extend(batch)


def sit(devices, folder=None, **settings):
    outputs, notes = Outputs(record=folder is not None, folder=folder), Notes()
    plan = make_plan(devices, melodrive.Settings(**settings), outputs)
    asyncio.run(Session(plan).run(consumers=[notes]))
    return notes


def heard(events):
    return [(x.t, x.volume) for x in of_type(events, Feedback)] + of_type(events, Breath)


def replayed(folder):
    melodrive.run(folder, on_event=(events := []).append)
    return events


OUTAGE_S = range(70, 110)


def test_an_outage_of_the_headset_changes_nothing_that_a_breather_hears():
    steady = sit(Devices(150), program="breathe")
    assert heard(sit(Devices(150, OUTAGE_S), program="breathe")) == heard(steady) != []


@pytest.mark.parametrize("program", ["breathe", "sleep", "relax", "classic"])
def test_beats_keep_their_times_while_the_headset_is_away(program):
    hearts = of_type(sit(Devices(150, OUTAGE_S), program=program), Heart)
    assert [each.t for each in hearts] == list(range(1, 151))


@pytest.mark.parametrize("program", ["breathe", "sleep", "relax"])
def test_a_session_with_an_outage_replays_alike(program, tmp_path):
    live = sit(Devices(160, OUTAGE_S), tmp_path / "s", program=program)
    again = replayed(tmp_path / "s")
    assert heard(again) == heard(live)
    assert of_type(again, Heart) == of_type(live, Heart)


@pytest.mark.parametrize("program", ["breathe", "sleep"])
def test_the_clock_neither_stands_still_nor_jumps(program):
    positions = of_type(sit(Devices(150, OUTAGE_S), program=program), Position)
    elapsed_s = {round(each.t): each.elapsed_s for each in positions if each.t > 60}
    assert list(elapsed_s) == list(range(61, 151))
    assert {round(b - a) for a, b in pairwise(elapsed_s.values())} == {1}


def test_after_a_new_calibration_the_progress_goes_on_from_where_it_was():
    messages = sit(Devices(160, OUTAGE_S), program="relax")
    resumed = [each for each in of_type(messages, PhaseChanged) if each.name is Phase.SESSION][1]
    position = of_type(messages[messages.index(resumed) :], Position)[0]
    assert position.elapsed_s == position.trained_s == 70 - 38
    assert position.length_s == 600


def test_a_strap_alone_needs_only_a_source_and_a_row(tmp_path):
    folder = tmp_path / "s"
    live = sit(Devices(150, outage_s=None), folder, program="breathe", duration=120)
    assert live[-1].ending is Ending.COMPLETED
    assert heard(replayed(folder)) == heard(live)
    assert "in step with your breath" in render(folder)
    assert past_session(folder).training_s == 120
