"""Counts what a session received and lost. A sample that any electrode missed is lost."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from melodrive.events import Ending, Loss, Summary
from melodrive.indices.interface import Chunk
from melodrive.packets import LinkChanged, Malformed, StreamInfo
from melodrive.session.messages import Message


@dataclass(slots=True)
class Tally:
    samples: int = 0
    samples_lost: int = 0
    connections: int = 0
    frames_malformed: int = 0
    _rate_hz: float = 1.0
    _unreported: int = 0

    @property
    def t(self) -> float:
        return self.samples / self._rate_hz

    def count(self, message: Message) -> Iterator[Loss]:
        """Count a message, and report a gap once, when it is over."""
        match message:
            case Chunk():
                yield from self._count_chunk(message)
            case StreamInfo():
                self._rate_hz = message.rate_hz
            case LinkChanged(connected=True):
                self.connections += 1
            case Malformed():
                self.frames_malformed += 1

    def flush(self) -> Iterator[Loss]:
        if self._unreported:
            yield Loss(self.t, self._unreported)
            self._unreported = 0

    def summary(self, t: float, ending: Ending) -> Summary:
        received, reconnects = self.samples - self.samples_lost, max(0, self.connections - 1)
        return Summary(t, ending, received, self.samples_lost, reconnects, self.frames_malformed)

    def _count_chunk(self, chunk: Chunk) -> Iterator[Loss]:
        lost, is_empty = 0, False
        if not chunk.is_whole:
            missing = np.isnan(chunk.samples_uv)
            lost, is_empty = int(np.count_nonzero(missing.any(axis=0))), bool(missing.all())
        if not is_empty:
            yield from self.flush()
        self.samples += chunk.samples_uv.shape[1]
        self.samples_lost += lost
        self._unreported += lost
