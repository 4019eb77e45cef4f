"""Gathers a calibration's seconds, chooses its channels, and explains a failure."""

from collections import Counter, deque

import numpy as np

from melodrive.dsp.quality.grades import GOOD_QUALITY, Reason
from melodrive.errors import MelodriveError
from melodrive.indices.interface import CalibratedIndex, CalibrationFailure, IndexMethod, Second
from melodrive.packets import StreamInfo
from melodrive.session.programs.program import Block
from melodrive.settings import given

# An electrode has settled once it has been usable for this long without a break.
_SETTLED_S = 5
# Older seconds than these say little of the wearer, and would only fill the memory.
_MOST_SECONDS_IN_LENGTHS = 10


class Calibration:
    def __init__(self, block: Block, method: IndexMethod, info: StreamInfo) -> None:
        self._block, self._method, self._info = block, method, info
        self._length_s = int(block.seconds or 0)
        self._choices = method.choices(info)
        self._seconds: deque[Second] = deque(maxlen=_MOST_SECONDS_IN_LENGTHS * self._length_s)
        #: For each channel.
        self._usable_s = np.zeros(len(info.channels), dtype=int)

    def add(self, second: Second) -> None:
        self._seconds.append(second)
        usable = np.array(second.qualities) > 0
        self._usable_s += usable
        if self._block.patient:
            self._usable_s[~usable & (self._usable_s < _SETTLED_S)] = 0

    @property
    def is_complete(self) -> bool:
        return (self.counted_s if self._block.patient else len(self._seconds)) >= self._length_s

    @property
    def counted_s(self) -> int:
        return int(self._usable_s[self._eligible()[0]].max())

    @property
    def is_held_up(self) -> bool:
        """Whether it has had time enough, and waits only for the signal to be usable."""
        return len(self._seconds) >= self._length_s

    def calibrate(self) -> CalibratedIndex | CalibrationFailure:
        failures = []
        for rows in self._eligible():
            result = self._method.calibrate(self._info, rows, list(self._seconds))
            if not isinstance(result, CalibrationFailure):
                return result
            failures.append(result)
        return failures[0]

    def cause(self, failure: str) -> str:
        return f"{failure} (mostly: {self._reason})"

    def error(self, failure: str) -> MelodriveError:
        """For a recording, which cannot be tried again."""
        return MelodriveError(f"Calibration failed: {self.cause(failure)}", self._remedy)

    def _eligible(self) -> list[list[int]]:
        """The better placed channels win unless others were usable over twice as often."""
        usable_s = [self._usable_s[rows].max() for rows in self._choices]
        return [
            rows for rows, s in zip(self._choices, usable_s, strict=True) if 2 * s >= max(usable_s)
        ]

    @property
    def _reason(self) -> Reason:
        grades = [second.grades[row] for second in self._seconds for row in self._eligible()[0]]
        poor = [each for each in grades if each.value < GOOD_QUALITY] or grades
        return Counter(each.reason for each in poor).most_common(1)[0][0]

    @property
    def _remedy(self) -> str:
        settings, reason = self._method.settings, self._reason
        mains_hz, notch_hz = self._seconds[-1].mains_hz, given(settings).get("notch")
        if reason is Reason.HUM and mains_hz and notch_hz not in (None, mains_hz):
            return f"The mains here is {mains_hz} Hz: leave out --notch, and it is removed"
        if settings.channels and len(self._info.channels) > len(settings.channels):
            return "Leave out --channels, and the electrodes that work are chosen"
        remedy = _REMEDIES.get(reason, "Record again with the electrodes reseated, keeping still")
        if self._usable_s.any() and not self._block.patient:
            return f"{remedy}; or try --program relax, which waits for usable signal"
        return remedy


_NO_SIGNAL = "Check that the electrodes touched the skin, and that --unit is right"
_REMEDIES = {
    Reason.HUM: "The hum is too strong to remove, which means poor contact. Record again with "
    "the electrodes moistened and reseated, away from chargers and cables",
    Reason.GAP: "Record again closer to the receiver",
    Reason.FLAT: _NO_SIGNAL,
    Reason.NOT_WORN: _NO_SIGNAL,
    Reason.LOOSE: "Check that --unit is right, or record again with the electrodes reseated",
}
