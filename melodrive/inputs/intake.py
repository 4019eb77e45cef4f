"""Turns what a live sender delivers into packets. LSL, OSC and boards all come through here.

It holds the first seconds back, to judge the rate, the channels and the unit by them.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from melodrive import electrodes
from melodrive.errors import MelodriveError
from melodrive.inputs.amplitudes import check_unit
from melodrive.inputs.channel_choice import Signal
from melodrive.inputs.clock_steps import ClockSteps
from melodrive.inputs.labels import is_counter
from melodrive.inputs.limits import LONGEST_HOLE_S, MIN_SESSION_RATE_HZ, check_session_rate
from melodrive.inputs.live_losses import LossFinder, Lost
from melodrive.inputs.live_timing import LiveTiming, choose_rate_hz, find_timing
from melodrive.inputs.recording import ReadOptions
from melodrive.inputs.rows import Rows
from melodrive.inputs.sender_clock import SenderClock
from melodrive.inputs.streams import Montage, judge_channels
from melodrive.inputs.waveforms import counts_samples
from melodrive.packets import LinkChanged, Marker, Packet, SourceMessage, StreamInfo

# Fitting takes eight seconds in any case. A rate that is in doubt is measured for the longer time.
_MEASURING_S, _LONGEST_MEASURING_S = 3.0, 8.0
_ACCEPTABLE_DOUBT = 0.003
# A longer pause may hide a loss of any size, so the measuring begins again after it.
_LONGEST_PAUSE_S = 0.6
_MOST_WAITING_MARKERS = 4096


@dataclass(frozen=True, slots=True)
class Claim:
    """What a sender says of itself, or what is known of its kind."""

    #: Names it in a message, such as "The LSL stream Muse".
    subject: str
    signals: Sequence[Signal]
    #: One if it states a rate; otherwise those that its kind has, if any.
    rates_hz: tuple[float, ...] = ()
    model: str | None = None
    device_name: str | None = None
    #: Whether a driver has scaled its samples, so that only a loose contact makes them huge.
    is_scaled: bool = False
    #: What to do if too few samples come for a session.
    if_slow: str = "Have the sender pass on raw EEG; if that rate is wrong, give --rate"


@dataclass(frozen=True, slots=True)
class _Judgement:
    info: StreamInfo
    montage: Montage
    timing: LiveTiming


class Intake:
    def __init__(self, claim: Claim, asked: ReadOptions, longest_loss_s: float) -> None:
        """A longer loss is a step of the sender's clock. The claim may change until judged."""
        self.claim, self._asked = claim, asked
        self._longest_loss_s = min(longest_loss_s, LONGEST_HOLE_S)
        self._clock, self._steps = SenderClock(), ClockSteps()
        self._judged: _Judgement | None = None
        self._finder: LossFinder | None = None
        self._counter_position: int | None = None
        self._held: list[Rows] = []
        self._measured_from = 0
        self._judge_at_s = math.inf
        #: Rows are numbered as they come, and samples with the lost ones between them.
        self._rows_taken = self._rows_released = self._next_sample = 0
        self._marks: list[tuple[int, str]] = []
        self._stamped_marks: list[tuple[float, str]] = []
        self._known_offsets_s: Sequence[float] = ()
        self._newest: Rows | None = None
        self._earliest_timestamp_s = -math.inf
        self._is_up = False

    @property
    def info(self) -> StreamInfo | None:
        return self._judged.info if self._judged else None

    def clock_offset_s(self, *, otherwise: float) -> float:
        """What turns the sender's stamps into the time of the arrivals, once that is known."""
        is_known = self._is_up and self._judged and self._judged.timing.stamped_hz
        return self._steps.shift_s + self._clock.offset_s if is_known else otherwise

    def take(self, rows: Rows, known_offsets_s: Sequence[float] = ()) -> Iterator[SourceMessage]:
        """Take a delivery, and yield what is now known. The offsets are for a `SenderClock`."""
        self._rows_taken += len(rows)
        arrival_s = float(rows.arrivals_s[-1])
        rows.stamps_s[:] = self._steps.steadied(rows.stamps_s, arrival_s)
        self._known_offsets_s = [each - self._steps.shift_s for each in known_offsets_s]
        if not self._judged and self._begins_measuring(arrival_s):
            self._measured_from, self._judge_at_s = len(self._held), arrival_s + _MEASURING_S
        self._held.append(rows)
        if not self._judged and arrival_s >= self._judge_at_s:
            yield from self._judge(is_final=False)
        if self._judged:
            yield from self._release(self._judged, is_final=False)

    def mark(self, marks: Iterable[tuple[int, str]]) -> None:
        """Take markers by their place in the next delivery."""
        if len(self._marks) < _MOST_WAITING_MARKERS:
            self._marks += ((self._rows_taken + at, text) for at, text in marks)

    def mark_at(self, stamp_s: float, text: str) -> None:
        """Take a marker whose time is on the clock of the samples' stamps."""
        if len(self._stamped_marks) < _MOST_WAITING_MARKERS:
            self._stamped_marks.append((stamp_s, text))

    def interrupt(self) -> Iterator[SourceMessage]:
        """The sender has fallen silent. Its numbers and its clock may not carry on after that."""
        if self._held and not self._judged:
            yield from self._judge(is_final=True)
        if self._judged and self._held:
            yield from self._release(self._judged, is_final=True)
        self._held, self._marks, self._rows_released = [], [], self._rows_taken
        self._finder, self._clock, self._steps = None, SenderClock(), ClockSteps()
        if self._is_up:
            self._is_up = False
            yield LinkChanged(connected=False)

    def _begins_measuring(self, arrival_s: float) -> bool:
        """At first, and again after a pause, unless the sender pauses before every delivery."""
        if not self._held:
            return True
        pauses_s = np.diff([*(each.arrivals_s[0] for each in self._held[-2:]), arrival_s])
        is_unusual = pauses_s[-1] > max([_LONGEST_PAUSE_S, *(2 * pauses_s[:-1])])
        return bool(is_unusual and arrival_s - self._held[0].arrivals_s[0] < _LONGEST_MEASURING_S)

    def _judge(self, *, is_final: bool) -> Iterator[StreamInfo]:
        claim, opening = self.claim, Rows.joined(self._held)
        self._counter_position = _counter_among(claim.signals, opening)
        before, after = self._held[: self._measured_from], self._held[self._measured_from :]
        unbroken = Rows.joined(max(after, before, key=len) if is_final else after)
        timing = find_timing(self._numbered(unbroken), claim.rates_hz)
        can_wait = not is_final and np.ptp(opening.arrivals_s) < _LONGEST_MEASURING_S
        if can_wait and timing.measured.doubt > _ACCEPTABLE_DOUBT and not self._asked.rate_hz:
            self._judge_at_s += 1
            return
        rate_hz = choose_rate_hz(claim.subject, timing, claim.rates_hz, self._asked.rate_hz)
        if not rate_hz and is_final:
            return
        if rate_hz < MIN_SESSION_RATE_HZ and not self._asked.rate_hz:
            cause = f"{claim.subject} sends about {rate_hz:g} samples a second"
            raise MelodriveError(f"{cause}, too few for a session", claim.if_slow)
        check_session_rate(claim.subject, rate_hz)
        montage, recording = judge_channels(
            claim.subject, claim.signals, opening.values, rate_hz, self._asked
        )
        if not self._asked.unit:
            check_unit(claim.subject, recording, may_be_loose=claim.is_scaled)
        preferred = electrodes.alpha_pair(montage.names)
        info = StreamInfo(rate_hz, montage.names, preferred, None, claim.model, claim.device_name)
        self._judged = _Judgement(info, montage, timing)
        self._finder = timing.loss_finder(rate_hz, opening)
        yield info

    def _numbered(self, rows: Rows) -> Rows:
        if self._counter_position is not None:
            rows.numbers[:] = rows.values[self._counter_position]
        return rows

    def _release(self, judged: _Judgement, *, is_final: bool) -> Iterator[SourceMessage]:
        rows, rate_hz, outage = self._numbered(Rows.joined(self._held)), judged.info.rate_hz, 0
        if self._finder is None:
            self._finder = judged.timing.loss_finder(rate_hz)
            if self._newest:
                since_s = rows.arrivals_s[0] - self._newest.arrivals_s[0]
                outage = max(0, round(since_s * rate_hz) - len(rows))
        lost = self._finder.lost_before(rows, is_final=is_final or bool(outage))
        self._held = [rows[lost.size :]] if lost.size < len(rows) else []
        if not lost.size:
            return
        lost[lost > self._longest_loss_s * rate_hz] = 0
        lost[0] += outage
        if not self._is_up:
            self._is_up = True
            yield LinkChanged(connected=True)
        yield from self._packets(judged, rows[: lost.size], lost)

    def _packets(self, judged: _Judgement, rows: Rows, lost: Lost) -> Iterator[SourceMessage]:
        rate_hz, samples_uv = judged.info.rate_hz, judged.montage.microvolts(rows.values)
        samples = self._next_sample + np.arange(len(rows)) + np.cumsum(lost)
        is_stamped = judged.timing.stamped_hz and np.isfinite(rows.stamps_s).all()
        stamps_s = rows.stamps_s if is_stamped else samples / rate_hz
        for end in rows.delivery_ends:
            offsets_s = self._known_offsets_s if is_stamped else ()
            self._clock.observe(float(stamps_s[end]), float(rows.arrivals_s[end]), offsets_s)
        markers = sorted(self._due_markers(rows, samples, rate_hz), key=lambda each: each.sample)
        after_markers = np.searchsorted(samples, [each.sample for each in markers], "right")
        for start, stop in pairwise(sorted({0, *np.flatnonzero(lost), *after_markers, len(rows)})):
            timestamp_s = float(
                max(stamps_s[start] + self._clock.offset_s, self._earliest_timestamp_s)
            )
            self._earliest_timestamp_s = timestamp_s + (stop - start) / rate_hz / 2
            yield Packet(
                samples_uv[:, start:stop], int(samples[start]), timestamp_s, int(lost[start])
            )
            while markers and markers[0].sample <= samples[stop - 1]:
                yield markers.pop(0)
        self._next_sample, self._newest = int(samples[-1]) + 1, rows[-1:]
        self._rows_released += len(rows)

    def _due_markers(self, rows: Rows, samples: Lost, rate_hz: float) -> Iterator[Marker]:
        """A marker waits for the sample of its moment."""
        marks, self._marks = self._marks, []
        for row, text in marks:
            if (at := row - self._rows_released) < len(rows):
                yield Marker(int(samples[max(0, at)]), text)
            else:
                self._marks.append((row, text))
        stamped, self._stamped_marks = self._stamped_marks, []
        for given_s, text in stamped:
            stamp_s = self._steps.steadied_marker(given_s, float(rows.stamps_s[-1]))
            if stamp_s > rows.stamps_s[-1]:
                self._stamped_marks.append((given_s, text))
                continue
            at = int(np.argmax(rows.stamps_s >= stamp_s))
            behind = np.nan_to_num((rows.stamps_s[at] - stamp_s) * rate_hz)
            yield Marker(max(0, int(samples[at]) - round(behind)), text)


def _counter_among(signals: Sequence[Signal], opening: Rows) -> int | None:
    """The channel that counts the samples, for a sender that gives no numbers beside them."""
    if np.isfinite(opening.numbers).any():
        return None
    by_label = sorted(signals, key=lambda each: not is_counter(each.label))
    return next((x.position for x in by_label if counts_samples(opening.values[x.position])), None)
