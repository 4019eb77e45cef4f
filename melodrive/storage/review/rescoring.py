"""Feeds a saved session to the stages that sum up a live one, so that both come to one result."""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from melodrive.analysis import Grading
from melodrive.events import BlockBegan, Breath, Ending, Feedback, Heart, Phase, Summary
from melodrive.files.common.sample_blocks import blocks
from melodrive.files.session_folder.event_lines import Record, channels_in, number, time_s
from melodrive.indices.heart.heart_index import HeartFeedback
from melodrive.indices.interface import Second
from melodrive.inputs.limits import MIN_SESSION_RATE_HZ
from melodrive.inputs.recording import Recording
from melodrive.packets import Packet
from melodrive.session.actors import Series
from melodrive.session.figures import Figures
from melodrive.session.grader import Grader
from melodrive.session.messages import Calibrated, Message
from melodrive.session.programs.program import Kind
from melodrive.session.scores.heart import HeartFigures
from melodrive.session.scores.stage import Scoring
from melodrive.session.signal_figures import SignalFigures
from melodrive.settings import Settings
from melodrive.storage.review.timeline import PerSecond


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
        self._stages = Series(Series(Figures(), SignalFigures()), self._scoring)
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

    def add(self, event: Record) -> None:
        """Take the log's next line."""
        t = float(event["t"])
        match event:
            case {"event": "quality"}:
                self._feed_seconds_to(t)
            case {"event": "phase", "name": name}:
                self._block = self._block_of_phase(t, name)
            case {"event": "block", "kind": str(kind), "number": int(number)}:
                self._block = BlockBegan(t, kind, number)
            case {"event": "electrodes"}:
                self._drive_from(channels_in(event))

    def summary(self) -> Summary:
        """With the figures that come from the signal. Call it once, after the last line."""
        (summary,) = self._stages.handle(Summary(self._t, Ending.STOPPED, 0, 0))
        assert isinstance(summary, Summary)
        return summary

    def _block_of_phase(self, t: float, phase: object) -> BlockBegan | None:
        """A version 1 log has no blocks. In a later one, the block's own line comes next."""
        if phase == Phase.CALIBRATION:
            return BlockBegan(t, Kind.CALIBRATION, 1)
        follows_calibration = self._block and self._block.kind == Kind.CALIBRATION
        if phase == Phase.SESSION and follows_calibration:
            return BlockBegan(t, Kind.TRAINING, 2)
        return None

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

    def add(self, event: Record) -> None:
        """Take the log's next line."""
        message = _for_the_heart(event)
        match message:
            case None:
                return
            case Breath():
                self.breaths.append(message)
            case Heart() if self.breaths:
                self.reports.append(message)
            case Feedback() if self.breaths:
                self.in_step.add(message.t, number(message.index))
        deque(self._figures.handle(message), maxlen=0)

    def summary(self, summary: Summary) -> Summary:
        """Return it with the heart's figures."""
        (figured,) = self._figures.handle(summary)
        assert isinstance(figured, Summary)
        return figured


def _for_the_heart(event: Record) -> Message | None:
    t = float(event["t"])
    match event:
        case {"event": "block", "kind": str(kind), "number": int(place)}:
            return BlockBegan(t, kind, place)
        case {"event": "breath", "in_s": in_s, "out_s": out_s} if time_s(in_s) and time_s(out_s):
            return Breath(t, in_s, out_s)
        case {"event": "heart", "rate_bpm": rate, "rr_ms": [*intervals]}:
            rr_ms = tuple(each for each in intervals if (number(each) or 0) > 0)
            rate_bpm = round(number(rate) or 0) or None
            return Heart(t, rate_bpm, rr_ms, None, str(event.get("source", "strap")))
        case {"event": "feedback", "index": index, "swing_bpm": swing_bpm}:
            if number(index) is None or number(swing_bpm) is None:
                index = swing_bpm = math.nan
            return HeartFeedback(t, index, math.nan, swing_bpm)
        # A study's seal keeps no swing.
        case {"event": "feedback", "index": index} if number(index) is not None:
            return Feedback(t, index, math.nan)
    return None


def _graded(recording: Recording, grader: Grader) -> Iterator[Second]:
    if recording.rate_hz < MIN_SESSION_RATE_HZ:
        return
    packets = (Packet(block_uv, at, 0.0) for at, block_uv in blocks(recording.samples_uv))
    for message in chain[Message]([recording.info], packets):
        yield from (each for each in grader.handle(message) if isinstance(each, Second))
