"""A heart for the tests, fed straight to a session's chain with no headset between."""

import asyncio
from unittest.mock import patch

import numpy as np

from melodrive.engine.outputs import Outputs
from melodrive.engine.plan import make_plan
from melodrive.engine.relays import Forwarder
from melodrive.engine.session import Session
from melodrive.events import Event
from melodrive.packets import HeartRate, Packet, StreamInfo
from melodrive.settings import Settings
from melodrive.sources.opened import OpenedSource
from melodrive.sources.table import SOURCES, SourceRow


def intervals_ms(seconds, swing_at=lambda _: (0, 6), seed=0):
    """`swing_at` gives the swing in beats a minute and the pace, for a time in seconds."""
    chance, t, angle, intervals = np.random.default_rng(seed), 0.0, 0.0, []
    while t < seconds:
        swing_bpm, pace = swing_at(t)
        interval_s = 60 / (65 + swing_bpm / 2 * np.sin(angle) + chance.normal(0, 1.2))
        t, angle = t + interval_s, angle + 2 * np.pi * pace / 60 * interval_s
        intervals.append(1000 * interval_s)
    return np.array(intervals)


class Wearer:
    """Has a strap, and hair under every electrode."""

    def __init__(self, rr_ms, seconds=None):
        self._rr_ms, self._beats_s = np.array(rr_ms), np.cumsum(rr_ms) / 1000
        self._seconds = seconds or int(self._beats_s[-1])

    async def run(self, emit):
        await emit(StreamInfo(128.0, ("TP9",), ("TP9",)))
        for second in range(self._seconds):
            await emit(Packet(np.zeros((1, 128)), 128 * second, float(second)))
            rr_ms = self._rr_ms[(second < self._beats_s) & (self._beats_s <= second + 1)]
            if self._rr_ms.size:
                rate_bpm = 65 if second < self._beats_s[-1] else None
                await emit(HeartRate(rate_bpm, tuple(rr_ms.tolist()), None))


def breathe(rr_ms, seconds=None, program="breathe", **settings):
    """Return the session's events, which end in its summary."""
    events = []

    async def note(event):
        events.append(event)

    settings = Settings(program=program, **settings)
    with patch.dict(SOURCES, {Wearer: SourceRow("async", lambda each, *_: OpenedSource(each))}):
        session = Session(make_plan(Wearer(rr_ms, seconds), settings, Outputs()))
    asyncio.run(session.run(consumers=[Forwarder((Event,), note)]))
    return events
