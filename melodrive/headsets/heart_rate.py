"""The standard Heart Rate Service of chest straps."""

import math
import struct
from collections import deque
from dataclasses import dataclass
from enum import IntFlag

from melodrive.headsets.codec import uuid16
from melodrive.packets import HeartRate, Malformed

SERVICE = uuid16(0x180D)
MEASUREMENT = uuid16(0x2A37)

_RR_COUNTS_PER_S = 1024
_RMSSD_WINDOW_S = 60.0
_MIN_DIFFERENCES = 4
# From 200 down to 30 beats a minute. Anything else is a missed or an extra beat.
_PLAUSIBLE_RR_MS = (300.0, 2000.0)
# Notifications come about once a second, and a beat may be 4 s old when it arrives.
_LONGEST_SILENCE_S = 2.5
_LONGEST_LAG_S = 4.0


class Flag(IntFlag):
    WIDE_RATE = 0x01
    CONTACT = 0x02
    SENSES_CONTACT = 0x04
    ENERGY = 0x08
    RR = 0x10


@dataclass(frozen=True, slots=True)
class Measurement:
    rate_bpm: int
    rr_ms: tuple[float, ...] = ()
    #: None if the sensor cannot tell.
    contact: bool | None = None

    @classmethod
    def parse(cls, payload: bytes) -> "Measurement | Malformed":
        flags = Flag(payload[0] if payload else 0)
        rate_end = 3 if Flag.WIDE_RATE in flags else 2
        rr_start = rate_end + (2 if Flag.ENERGY in flags else 0)
        intervals = payload[rr_start:] if Flag.RR in flags else b""
        if len(payload) < rr_start or len(intervals) % 2:
            return Malformed(f"a heart-rate measurement of {len(payload)} bytes")
        return cls(
            int.from_bytes(payload[1:rate_end], "little"),
            tuple(1000 * n / _RR_COUNTS_PER_S for (n,) in struct.iter_unpack("<H", intervals)),
            Flag.CONTACT in flags if Flag.SENSES_CONTACT in flags else None,
        )

    def __bytes__(self) -> bytes:
        flags = Flag.RR if self.rr_ms else Flag(0)
        if self.contact is not None:
            flags |= Flag.SENSES_CONTACT | (Flag.CONTACT if self.contact else 0)
        counts = [round(rr_ms * _RR_COUNTS_PER_S / 1000) for rr_ms in self.rr_ms]
        return struct.pack(f"<BB{len(counts)}H", flags, self.rate_bpm, *counts)


class BeatScreen:
    """Tells the intervals between two true beats from those around a missed or an extra one."""

    def accepts(self, interval_ms: float) -> bool:
        """Take the next interval, and say whether it can be believed."""
        return _PLAUSIBLE_RR_MS[0] <= interval_ms <= _PLAUSIBLE_RR_MS[1]


class BeatSeries:
    """RMSSD over the last minute. No difference is taken across a gap."""

    def __init__(self) -> None:
        self._squares: deque[tuple[float, float]] = deque()
        self._previous_ms: float | None = None
        self._arrival_s = -math.inf
        # When the newest beat fell, by the running sum of the intervals.
        self._beat_s = -math.inf

    def follow(self, measurement: Measurement, arrival_s: float) -> HeartRate:
        has_contact = measurement.contact is not False
        rr_ms = measurement.rr_ms if has_contact else ()
        self._beat_s += sum(rr_ms) / 1000
        is_late = arrival_s - self._arrival_s > _LONGEST_SILENCE_S
        if is_late or not has_contact or arrival_s - self._beat_s > _LONGEST_LAG_S:
            self._previous_ms, self._beat_s = None, arrival_s
        self._arrival_s = arrival_s

        for interval_ms in rr_ms:
            is_plausible = _PLAUSIBLE_RR_MS[0] <= interval_ms <= _PLAUSIBLE_RR_MS[1]
            if is_plausible and self._previous_ms is not None:
                self._squares.append((arrival_s, (interval_ms - self._previous_ms) ** 2))
            self._previous_ms = interval_ms if is_plausible else None
        while self._squares and self._squares[0][0] < arrival_s - _RMSSD_WINDOW_S:
            self._squares.popleft()
        rmssd_ms = None
        if len(self._squares) >= _MIN_DIFFERENCES:
            rmssd_ms = math.sqrt(sum(square for _, square in self._squares) / len(self._squares))
        return HeartRate(measurement.rate_bpm if has_contact else None, rr_ms, rmssd_ms)
