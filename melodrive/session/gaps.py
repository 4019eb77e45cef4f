"""Announces a long gap before its seconds pass, so that none of them counts as training."""

from collections.abc import Iterator

import numpy as np

from melodrive.indices.interface import Chunk, Second
from melodrive.packets import StreamInfo
from melodrive.session.messages import EndOfStream, LongGapBegins, Message

#: Time enough to take a headset off and to put it on again, or on someone else.
LONG_GAP_S = 20


class GapWatch:
    """Holds empty seconds back until the gap's length is known.

    That delays nothing as a rule, since a source tells of a gap only when it is over.
    """

    # Nothing may overtake what is held.
    wants = (object,)

    def __init__(self) -> None:
        self._most_samples = 0.0
        self._gap_samples = self._samples_in_second = 0
        self._held: list[Message] = []

    def handle(self, message: Message) -> Iterator[Message]:
        is_undecided = bool(self._held)
        match message:
            case StreamInfo():
                self._most_samples = LONG_GAP_S * message.rate_hz
            case Second():
                self._samples_in_second = 0
            case EndOfStream():
                is_undecided = False
            case Chunk():
                if self._becomes_long_with(message):
                    yield LongGapBegins()
                self._samples_in_second += message.samples_uv.shape[1]
                is_undecided = self._samples_in_second <= self._gap_samples <= self._most_samples
        self._held.append(message)
        if not is_undecided:
            yield from self._held
            self._held.clear()

    def _becomes_long_with(self, chunk: Chunk) -> bool:
        length, before = chunk.samples_uv.shape[1], self._gap_samples
        if chunk.is_whole:
            self._gap_samples = 0
            return False
        present = np.flatnonzero(~np.isnan(chunk.samples_uv).all(axis=0))
        if not present.size:
            self._gap_samples += length
            return before <= self._most_samples < self._gap_samples
        self._gap_samples = length - 1 - int(present[-1])
        return before <= self._most_samples < before + int(present[0])
