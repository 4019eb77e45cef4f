"""Adds to the summary what the signal was like: its electrodes, its mains and its faults."""

import dataclasses
from collections import Counter
from collections.abc import Iterator, Sequence

from melodrive.events import Summary
from melodrive.indices.interface import Second
from melodrive.packets import StreamInfo
from melodrive.session.messages import Message
from melodrive.session.programs.block_kinds import Kind


class SignalFigures:
    wants = (StreamInfo, Second, Summary)

    def __init__(self) -> None:
        self._names: Sequence[str] = ()
        self._mains_hz: int | None = None
        self._seconds = self._usable_seconds = 0
        self._driving_s: Counter[int] = Counter()
        self._faults: Counter[str] = Counter()
        #: Those of a session that never came as far as training.
        self._early_faults: Counter[str] = Counter()

    def handle(self, message: Message) -> Iterator[Message]:
        match message:
            case StreamInfo():
                self._names = message.channels
            case Second():
                self._add(message)
            case Summary():
                message = self._completed(message)
        yield message

    def _add(self, second: Second) -> None:
        self._mains_hz = second.mains_hz
        is_training = second.kind == Kind.TRAINING
        is_usable = any(second.grades[row].value > 0 for row in second.rows)
        if is_training:
            self._seconds += 1
            self._usable_seconds += is_usable
            self._driving_s.update(second.rows)
        if not is_usable:
            faults = self._faults if is_training else self._early_faults
            faults.update(second.grades[row].reason for row in second.rows)

    def _completed(self, summary: Summary) -> Summary:
        faults = self._faults if self._seconds else self._early_faults
        return dataclasses.replace(
            summary,
            usable_share=self._usable_seconds / self._seconds if self._seconds else None,
            channels=tuple(self._names[row] for row, _ in self._driving_s.most_common()),
            mains_hz=self._mains_hz,
            unusable_cause=max(faults, key=faults.__getitem__, default=None),
        )
