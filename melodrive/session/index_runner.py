"""Calibrates a session's index, feeds it the EEG, and knows which electrodes drive it."""

from collections.abc import Iterator, Sequence

from melodrive.errors import due_to
from melodrive.events import Electrodes
from melodrive.indices.interface import (
    CalibratedIndex,
    CalibrationFailure,
    Chunk,
    IndexMethod,
    Second,
)
from melodrive.packets import StreamInfo
from melodrive.session.calibration import Calibration
from melodrive.session.messages import Calibrated, Message
from melodrive.session.programs.program import Block


class IndexRunner:
    def __init__(self, method: IndexMethod) -> None:
        self.method = method
        self.info = StreamInfo(1.0, (), ())
        #: The electrodes that drive the feedback, or will if they work.
        self.rows: tuple[int, ...] = ()
        #: The one that is being gathered.
        self.calibration: Calibration | None = None
        self._index: CalibratedIndex | None = None

    @property
    def is_calibrated(self) -> bool:
        return self._index is not None

    def open(self, info: StreamInfo) -> Sequence[Sequence[int]]:
        """Return the preferred channels, and then those to fall back on."""
        with due_to("channels", "program"):
            choices = self.method.choices(info)
        self.info, self.rows = info, tuple(choices[0])
        return choices

    def forget(self) -> None:
        self._index = self.calibration = None

    def begin_calibration(self, block: Block) -> None:
        self._index, self.calibration = None, Calibration(block, self.method, self.info)

    def calibrate(self, t: float, began_t: float) -> list[Message] | CalibrationFailure:
        """End the calibration, and return what there is to tell of it."""
        assert self.calibration
        result, self.calibration = self.calibration.calibrate(), None
        if isinstance(result, CalibrationFailure):
            return result
        self._index = result
        return [Calibrated(t, began_t, result.parameters), self._drive_from(t, result.rows)]

    def follow(self, signal: Chunk | Second, *, is_heard: bool) -> Iterator[Message]:
        """Between training blocks the index keeps up with the signal, unheard."""
        if self.calibration and isinstance(signal, Second):
            self.calibration.add(signal)
        if not self._index:
            return
        for result in self._index.follow(signal):
            if is_heard:
                yield result
        if isinstance(signal, Second) and tuple(self._index.rows) != self.rows:
            yield self._drive_from(signal.t, self._index.rows)

    def interrupt(self) -> None:
        if self._index:
            self._index.interrupt()

    def _drive_from(self, t: float, rows: Sequence[int]) -> Electrodes:
        self.rows = tuple(rows)
        return Electrodes(t, tuple(self.info.channels[row] for row in rows))
