"""The stage that reads the wearer's pulse from the headset's optical sensor."""

from collections import deque
from collections.abc import Iterator
from statistics import fmean

import numpy as np

from melodrive.dsp.pulse.finder import BeatFinder
from melodrive.dsp.pulse.trust import Beat
from melodrive.headsets.heart_rate import BeatSeries
from melodrive.packets import HeartRate, Optics, Samples
from melodrive.session.messages import Message

# The rate is the mean of these. Fewer would read too high in a heart that swings widely.
_INTERVALS_IN_RATE = 8
# After a longer loss nothing that was known is of use, so the reading begins anew.
_LONGEST_LOSS_S = 3.0
# Any slower, and an upstroke falls between two samples.
_LOWEST_RATE_HZ = 16.0


class PulseReader:
    """Passes every message on, and adds a HeartRate for each second of Optics.

    From one HeartRate with no rate to the next, all the intervals follow each other.
    """

    wants = (Optics,)

    def __init__(self) -> None:
        self._reading: _Reading | None = None

    def handle(self, message: Message) -> Iterator[Message]:
        yield message
        if not isinstance(message, Optics) or message.rate_hz < _LOWEST_RATE_HZ:
            return
        is_long_loss = message.lost_before > _LONGEST_LOSS_S * message.rate_hz
        if self._reading is None or self._reading.rate_hz != message.rate_hz or is_long_loss:
            self._reading = _Reading(message.rate_hz)
        elif message.lost_before > 0:
            yield from self._reading.take(np.full(message.lost_before, np.nan))
        yield from self._reading.take(message.wave)


class _Reading:
    """One unbroken stream of optics, whose sample count is its clock."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self._finder = BeatFinder(rate_hz)
        self._series = BeatSeries()
        self._second = round(rate_hz)
        self._count = 0
        self._rr_ms: list[float] = []
        self._is_broken = False
        self._believed_ms: deque[float] = deque(maxlen=_INTERVALS_IN_RATE)

    def take(self, wave: Samples) -> Iterator[HeartRate]:
        while wave.size:
            room = self._second - self._count % self._second
            part, wave = wave[:room], wave[room:]
            self._count += part.size
            for beat in self._finder.feed(part):
                self._note(beat)
            if part.size == room:
                yield self._report()

    def _note(self, beat: Beat) -> None:
        if beat.interval_ms is None:
            self._series.interrupt()
            self._rr_ms, self._is_broken = [], True
            return
        self._rr_ms.append(round(beat.interval_ms, 1))
        if self._series.add(beat.interval_ms, beat.t, is_exact=beat.is_exact):
            self._believed_ms.append(beat.interval_ms)

    def _report(self) -> HeartRate:
        if not self._finder.has_pulse:
            self._believed_ms.clear()
            self._series.interrupt()
        if self._is_broken or not self._believed_ms:
            self._rr_ms, self._is_broken = [], False
            return HeartRate(None, (), None, source="headset")
        rr_ms, self._rr_ms = tuple(self._rr_ms), []
        rate_bpm = round(60_000 / fmean(self._believed_ms))
        rmssd_ms = self._series.rmssd_ms(self._count / self.rate_hz)
        return HeartRate(rate_bpm, rr_ms, rmssd_ms, source="headset")
