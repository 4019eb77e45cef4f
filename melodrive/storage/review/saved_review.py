"""One pass over a session folder, which gathers all that its report shows."""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from melodrive.analysis import Analysis
from melodrive.errors import MelodriveError
from melodrive.files.session_folder.event_lines import Record, with_implied_blocks
from melodrive.files.session_folder.saved import load_calibrations, logged_events
from melodrive.inputs.recording import Recording
from melodrive.kinds.table import kind_of_saved
from melodrive.session.layers import resolve
from melodrive.settings import Settings
from melodrive.storage.review.rescoring import HeartRescoring, Rescoring
from melodrive.storage.review.signal_results import SignalResults, results_of
from melodrive.storage.review.timeline import Timeline


class Review(NamedTuple):
    timeline: Timeline
    heart: HeartRescoring
    #: None without a recording.
    results: SignalResults | None


def review(
    folder: Path, header: Record, recording: Recording | None, shown: tuple[str, ...] = ()
) -> Review:
    """Go through the log, and through the session's signal if it is given."""
    timeline, heart, rescoring = Timeline(), HeartRescoring(), None
    if recording and not kind_of_saved(header, None).leads_breath:
        rescoring = _rescoring_of(folder, header, recording)
    for event in with_implied_blocks(logged_events(folder)):
        timeline.add(event)
        heart.add(event)
        if rescoring:
            rescoring.add(event)
    results = results_of(recording, timeline, rescoring, shown) if recording else None
    return Review(timeline, heart, results)


def _rescoring_of(folder: Path, header: Record, recording: Recording) -> Rescoring:
    settings, analysis = Settings(), Analysis()
    with suppress(MelodriveError):
        analysis = Analysis.of_header(header)
        recorded = header.get("settings", {})
        settings = resolve(
            {key: recorded.get(key) for key in ("channels", "notch", "quality_gate")}
        )
    return Rescoring(recording, settings, analysis.grading, load_calibrations(folder))
