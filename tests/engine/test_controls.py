import asyncio

import melodrive
from melodrive.engine.outputs import Outputs
from melodrive.engine.plan import make_plan
from melodrive.engine.relays import Forwarder
from melodrive.engine.session import Session
from melodrive.events import Quality
from tests.support import events_of, named, parse_events


def test_a_pause_stops_the_clock_and_is_replayed_with_the_marker(tmp_path):
    settings = melodrive.Settings(program="relax", calibration_seconds=5, duration=10)
    outputs = Outputs(record=True, folder=tmp_path / "session")
    session = Session(make_plan(melodrive.Simulator(speed=20), settings, outputs))

    async def listener(quality):
        session.controls.is_paused = 21 <= quality.t < 27
        if quality.t == 22:
            session.controls.markers.append("doorbell")

    summary = asyncio.run(session.run(consumers=[Forwarder((Quality,), listener)]))
    live = parse_events((tmp_path / "session/events.jsonl").read_text())
    *_, paused, resumed = blocks = named(live, "block")
    assert [each["kind"] for each in blocks] == ["calibration", "training", "pause", "training"]
    assert not [each for each in named(live, "feedback") if paused["t"] < each["t"] <= resumed["t"]]
    assert summary.feedback_s == 10
    replayed = events_of(tmp_path, "replay", tmp_path / "session")
    assert named(replayed, "block") == blocks
    assert [each["text"] for each in named(replayed, "marker")] == ["doorbell"]
    assert named(replayed, "feedback") == named(live, "feedback")
