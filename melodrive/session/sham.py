"""The stage that plays another session's volumes. It comes last, and changes only what is heard."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from melodrive.events import BlockBegan, Feedback, PhaseChanged
from melodrive.packets import Samples
from melodrive.session.messages import Message
from melodrive.session.programs.block_kinds import Kind

# Between the donor's volume and the listener's own, when the signal is lost and when it is back.
_CROSSFADE_S = 0.5
#: Of a time in the event log.
_DIGITS = 6


class TrainingClock:
    """Which training block it is, from 0, and how far into it. A pause or a refit stops it."""

    def __init__(self) -> None:
        self.block = -1
        self._number: object = None
        self._earlier_s = 0.0
        self._since_t: float | None = None

    def begin(self, t: float, kind: object, number: object) -> None:
        self.stop(t)
        if kind == Kind.TRAINING:
            if number != self._number:
                self.block, self._number, self._earlier_s = self.block + 1, number, 0.0
            self._since_t = round(t, _DIGITS)

    def stop(self, t: float) -> None:
        self._earlier_s, self._since_t = self.elapsed_s(t), None

    def elapsed_s(self, t: float) -> float:
        running_s = 0.0 if self._since_t is None else round(t, _DIGITS) - self._since_t
        return round(self._earlier_s + running_s, _DIGITS)


@dataclass(frozen=True, slots=True, eq=False)
class Track:
    """Levels as they were heard, at rising times."""

    times_s: Samples
    levels: Samples

    def at(self, time_s: float) -> float:
        """Past its end it runs backwards, and then forwards again, so that it never jumps."""
        if time_s > (end_s := self.times_s[-1]) > 0:
            time_s = end_s - abs(time_s % (2 * end_s) - end_s)
        return float(np.interp(time_s, self.times_s, self.levels))


@dataclass(frozen=True, slots=True)
class Donor:
    name: str
    #: One for each of its training blocks, timed by a TrainingClock.
    volumes: Sequence[Track]
    #: Whether it is the very session that is being replayed. Its one track has the signal's times.
    is_replayed: bool = False


class Sham:
    """Bad signal sounds as it would without a sham: lifting the headset must give nothing away."""

    wants = (BlockBegan, PhaseChanged, Feedback)

    def __init__(self, donor: Donor) -> None:
        self._donor = donor
        self._clock = TrainingClock()
        self._t = -math.inf
        self._own_share = 0.0

    def handle(self, message: Message) -> Iterator[Message]:
        if isinstance(message, BlockBegan):
            self._clock.begin(message.t, message.kind, message.number)
        elif isinstance(message, PhaseChanged):
            self._clock.stop(message.t)
        elif isinstance(message, Feedback):
            step = (message.t - self._t) / _CROSSFADE_S
            share = self._own_share + (-step if math.isfinite(message.index) else step)
            self._t, self._own_share = message.t, min(1.0, max(0.0, share))
            volume = self._heard(self._donor.volumes, message.t, message.volume)
            message = dataclasses.replace(message, volume=volume)
        yield message

    def _heard(self, tracks: Sequence[Track], t: float, own: float) -> float:
        if self._donor.is_replayed:
            return tracks[0].at(round(t, _DIGITS))
        donated = tracks[self._clock.block % len(tracks)].at(self._clock.elapsed_s(t))
        return self._own_share * own + (1 - self._own_share) * donated
