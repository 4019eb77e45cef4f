"""Gathers what is known of a session, and fills in the template."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from melodrive.errors import MelodriveError
from melodrive.events import Ending, Summary
from melodrive.files.session_folder import layout
from melodrive.files.session_folder.recorded_session import read_session
from melodrive.files.session_folder.saved import led_breath, load_header, started_at
from melodrive.inputs.recording import ReadOptions, Recording
from melodrive.storage.history import (
    Label,
    PastSession,
    comparable,
    comparable_in_swing,
    history,
    of_person,
    past_session,
)
from melodrive.storage.review.brainwaves import RHYTHMS_HZ
from melodrive.storage.review.rescoring import HeartRescoring, Rescoring
from melodrive.storage.review.saved_review import review
from melodrive.storage.review.signal_results import SignalResults, load_results, results_of
from melodrive.storage.review.timeline import Timeline, outcome_of, with_logged_heart
from melodrive.support.extras import needs_extra
from melodrive.support.wording import clock_text
from melodrive.views import history as history_view
from melodrive.views import palette
from melodrive.views.report import breathing, charts, words
from melodrive.views.verdict import trouble_lines

_MOST_COMPARED = 30


@dataclass(frozen=True, slots=True)
class _Subject:
    name: str
    started: datetime | None
    timeline: Timeline
    results: SignalResults | None
    labels: Sequence[Label] = ()
    #: The sessions of its progress, which end in this one.
    compared: Sequence[PastSession] = ()
    remark: str = ""
    heart: HeartRescoring = field(default_factory=HeartRescoring)
    #: Whether it led the breath, and so has no result from the EEG.
    is_breathing: bool = False
    #: Whether a study still hides the heart that drove its music.
    is_sealed: bool = False


def render(folder: Path, channels: tuple[str, ...] = ()) -> str:
    """The page of a session folder. Whatever part of it is unreadable is left out."""
    header, folder = load_header(folder), folder.resolve()
    is_breathing, remark = led_breath(header), ""
    try:
        recording = read_session(folder, ReadOptions())
    except (MelodriveError, OSError):
        recording = None
    timeline, heart, results = review(folder, header, recording, channels)
    if not results and layout.was_signal_dropped(folder):
        if channels:
            raise MelodriveError(
                f"The raw signal of {folder} was dropped, so no other channels can be shown",
                "Leave out --channels",
            )
        with suppress(MelodriveError):
            results = load_results(folder, timeline.seconds)
    if not results and not is_breathing:
        remark = "The EEG could not be read, so no brainwaves are shown."
    past = past_session(folder)
    labels, compared = (past.labels, _progress_to(past)) if past else ((), [])
    subject = _Subject(folder.name, started_at(header), timeline, results, labels, compared, remark)
    is_sealed = is_breathing and timeline.is_blind and not (folder / layout.UNBLINDED).exists()
    return _fill(replace(subject, heart=heart, is_breathing=is_breathing, is_sealed=is_sealed))


def render_replay(timeline: Timeline, rescoring: Rescoring, recording: Recording, name: str) -> str:
    """The page of a recording, from the events of its replay."""
    subject = _Subject(
        name, recording.started, timeline, results_of(recording, timeline, rescoring)
    )
    remark = "Its first seconds served as the calibration."
    return _fill(replace(subject, labels=[Label.REPLAYED], remark=remark))


def _progress_to(session: PastSession) -> list[PastSession]:
    if session.counts_as_progress:
        with suppress(MelodriveError, ValueError):
            sessions = of_person(history(session.folder.parent), session.person_id)
            alike = comparable_in_swing if session.is_breathing else comparable
            at = [each.folder for each in sessions].index(session.folder)
            return alike(sessions[at:])[-_MOST_COMPARED:]
    return []


def _outcome(subject: _Subject) -> Summary:
    timeline, results = subject.timeline, subject.results
    rescored = results.rhythms.rescored if results and results.rhythms else None
    outcome = outcome_of(timeline, rescored, results.rate_hz if results else None)
    if timeline.summary.get("ending") == Ending.COMPLETED:
        # Only a search that went through all its paces can name the best.
        outcome = replace(outcome, ending=Ending.COMPLETED)
    if subject.is_sealed:
        return outcome
    return with_logged_heart(timeline, subject.heart.summary(outcome))


def _fill(subject: _Subject) -> str:
    with needs_extra("views"):
        import jinja2

    timeline, results = subject.timeline, subject.results
    outcome = _outcome(subject)
    if subject.is_breathing:
        verdict = words.breathing_verdict(outcome, is_sealed=subject.is_sealed)
    else:
        verdict = words.verdict(timeline, outcome)
    waves = relaxation = best = None
    if results and results.rhythms:
        waves, changes_db = results.rhythms.waves, results.rhythms.changes_db
        relaxation = charts.relaxation(changes_db)
        # Noise has a best stretch too, which would mean nothing.
        best = charts.best_stretch(changes_db) if outcome.alpha_seen else None
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "clock": clock_text,
        "percent": words.percent,
        "short": words.short,
    }
    page = environment.get_template("page.html").render(
        subject=subject,
        timeline=timeline,
        outcome=outcome,
        verdict=verdict,
        pace_bars=breathing.pace_bars(outcome),
        troubles=" ".join(trouble_lines(outcome)),
        best=best,
        rhythms_hz=RHYTHMS_HZ,
        relaxation=relaxation,
        waves=waves,
        device=results and results.device,
        palette=palette,
        words=words,
        history=history_view,
        **_drawings(subject),
    )
    # A name that is not valid Unicode must not keep the page from being sent.
    return page.encode(errors="replace").decode()


def _drawings(subject: _Subject) -> dict[str, object]:
    timeline, results = subject.timeline, subject.results
    channels, rhythms = (results.channels, results.rhythms) if results else ((), None)
    return {
        "times": charts.time_ticks(timeline.seconds),
        "phases": charts.phases(timeline),
        "heard": charts.heard(timeline),
        "heart": charts.heart(timeline),
        "close_up": breathing.close_up(subject.heart, timeline.seconds),
        "spectrum": rhythms and charts.spectrum(rhythms.waves, rhythms.scored_hz),
        "ribbon": rhythms and charts.ribbon(rhythms.waves),
        "quality": [] if subject.is_breathing else charts.quality(timeline, channels),
        "loss": results and charts.loss(timeline, results.rate_hz),
        "progress": history_view.progress_chart(subject.compared),
    }
