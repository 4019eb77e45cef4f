"""Feeds a saved session to the stages that sum up a live one, so that both come to one result."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from melodrive.analysis import Grading
from melodrive.events import (
    BlockBegan,
    Breath,
    Electrodes,
    Ending,
    Event,
    Feedback,
    Heart,
    PhaseChanged,
    Quality,
    Summary,
)
from melodrive.files.common.sample_blocks import blocks
from melodrive.files.session_folder.event_lines import Record, channels_in, time_s
from melodrive.indices.interface import Second
from melodrive.inputs.limits import MIN_SESSION_RATE_HZ
from melodrive.inputs.recording import Recording
from melodrive.packets import Packet
from melodrive.session.actors import Series
from melodrive.session.figures import Figures
from melodrive.session.grader import Grader
from melodrive.session.messages import Calibrated, Message
from melodrive.session.scores.heart import HeartFigures
from melodrive.session.scores.stage import Scoring
from melodrive.session.signal_figures import SignalFigures
from melodrive.settings import Settings
from melodrive.storage.review.timeline import PerSecond
from melodrive.support.typed_json import number


class Rescoring:
    """The log stands in for the conductor: it says where each second belongs."""

    def __init__(
        self,
        recording: Recording,
        settings: Settings,
        grading: Grading = Grading.MENDED,
        calibrations: Sequence[Record] = (),
    ) -> None:
        #: The change in what was trained, in decibels.
        self.changes_db = PerSecond()
        self._channels = recording.channels
        self._scoring = Scoring(self.changes_db.add)
        self._stages = Series(Figures(), SignalFigures(), self._scoring)
        self._calibrations = deque(calibrations)
        self._seconds = _graded(recording, Grader(settings, grading))
        self._t = 0.0
        self._block: BlockBegan | None = None
        self._rows: tuple[int, ...] = ()
        self._drive_from(recording.info.preferred_channels)
        self._drive_from(settings.channels)
        self._feed(recording.info)

    @property
    def scored_hz(self) -> Mapping[str, tuple[float, float]]:
        return self._scoring.scored_hz

    def add(self, event: Event) -> None:
        """Take the log's next event."""
        match event:
            case Quality():
                self._feed_seconds_to(event.t)
            case PhaseChanged():
                self._block = None
            case BlockBegan():
                self._block = event
            case Electrodes():
                self._drive_from(event.channels)

    def summary(self) -> Summary:
        """With the figures that come from the signal. Call it once, after the last line."""
        (summary,) = self._stages.handle(Summary(self._t, Ending.STOPPED, 0, 0))
        assert isinstance(summary, Summary)
        return summary

    def _feed_seconds_to(self, t: float) -> None:
        while round(self._t) < round(t) and (second := next(self._seconds, None)):
            self._t = second.t
            self._feed(replace(second, block=self._block, rows=self._rows))
            if self._calibrations and (time_s(self._calibrations[0].get("end")) or 0) < t + 0.5:
                self._take_calibration(self._calibrations.popleft())

    def _take_calibration(self, found: Record) -> None:
        # Before version 3, nothing else says which electrodes drove the feedback.
        self._drive_from(channels_in(found) or [str(found.get("channel"))])
        with suppress(KeyError, TypeError, ValueError, OverflowError):
            self._feed(Calibrated(self._t, 0.0, found))

    def _drive_from(self, names: Sequence[str]) -> None:
        rows = tuple(self._channels.index(name) for name in names if name in self._channels)
        self._rows = rows or self._rows

    def _feed(self, message: Message) -> None:
        deque(self._stages.handle(message), maxlen=0)


class HeartRescoring:
    """The heart's figures need the log alone, so they outlast a damaged EEG."""

    def __init__(self) -> None:
        self.breaths: list[Breath] = []
        #: From the first breath on.
        self.reports: list[Heart] = []
        #: How closely the heart followed the pace.
        self.in_step = PerSecond()
        self._figures = HeartFigures()

    def add(self, event: Event) -> None:
        """Take the log's next event."""
        match event:
            case Breath() if event.in_s > 0 and event.out_s > 0:
                self.breaths.append(event)
            case Breath() | Summary():
                return
            case Heart() if self.breaths:
                self.reports.append(replace(event, rr_ms=tuple(x for x in event.rr_ms if x > 0)))
            case Feedback() if self.breaths:
                self.in_step.add(event.t, number(event.index))
        deque(self._figures.handle(event), maxlen=0)

    def summary(self, summary: Summary) -> Summary:
        """Return it with the heart's figures."""
        (figured,) = self._figures.handle(summary)
        assert isinstance(figured, Summary)
        return figured


def _graded(recording: Recording, grader: Grader) -> Iterator[Second]:
    if recording.rate_hz < MIN_SESSION_RATE_HZ:
        return
    packets = (Packet(block_uv, at, 0.0) for at, block_uv in blocks(recording.samples_uv))
    for message in chain[Message]([recording.info], packets):
        yield from (each for each in grader.handle(message) if isinstance(each, Second))
