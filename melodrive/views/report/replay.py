"""The page of a recording that is no session folder, and so is replayed first."""

import asyncio
from pathlib import Path

import structlog

from melodrive.engine.outputs import Outputs
from melodrive.engine.plan import make_plan
from melodrive.engine.relays import Forwarder
from melodrive.engine.session import Session
from melodrive.errors import MelodriveError
from melodrive.events import Event
from melodrive.settings import Settings
from melodrive.sources.file import File
from melodrive.storage.review.rescoring import Rescoring
from melodrive.storage.review.timeline import Timeline
from melodrive.support.progress import progress
from melodrive.views.report.page import render_replay


def render_file(file: File, channels: tuple[str, ...]) -> str:
    session, timeline = Session(make_plan(file, Settings(channels=channels), Outputs())), Timeline()
    recording = session.plan.opened.recording
    assert recording is not None
    rescoring = Rescoring(recording, Settings())

    async def follow(event: Event) -> None:
        timeline.add(event)
        rescoring.add(event)
        show(timeline.end_s)

    with progress("Replaying", recording.duration_s) as show:
        try:
            asyncio.run(session.run(consumers=[Forwarder((Event,), follow)]))
        except MelodriveError as error:
            # What came before a failed calibration is still worth seeing.
            structlog.get_logger().warning(f"The page has no relaxation. {error.cause}")
    return render_replay(timeline, rescoring, recording, session.plan.kind, Path(file.path).name)
