"""Adds a session's figures to its summary."""

import dataclasses
import math
from array import array
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from melodrive.events import Feedback, Summary
from melodrive.indices.interface import RELAXED_ABOVE
from melodrive.session import statistics
from melodrive.session.messages import Message


class Figures:
    """Follows the feedback, keeping one number a second."""

    wants = (Feedback, Summary)

    def __init__(self, more: Callable[[int], Mapping[str, Any]] = lambda _: {}) -> None:
        self._more = more
        self._relaxation = array("d")
        self._volumes: list[float] = []
        self._volumes_end_t = 0

    def handle(self, message: Message) -> Iterator[Message]:
        if isinstance(message, Summary):
            yield dataclasses.replace(message, **self._figures(message))
            return
        yield message
        if isinstance(message, Feedback):
            if math.ceil(message.t) > self._volumes_end_t:
                self._close_second()
                self._volumes_end_t = math.ceil(message.t)
            self._volumes.append(message.volume)

    def _close_second(self) -> None:
        if self._volumes:
            self._relaxation.append(1 - sum(self._volumes) / len(self._volumes))
            self._volumes.clear()

    def _figures(self, summary: Summary) -> dict[str, Any]:
        self._close_second()
        relaxation = np.array(self._relaxation)
        samples = summary.samples_received + summary.samples_lost
        return {
            "feedback_s": relaxation.size,
            "time_relaxed_s": int(np.count_nonzero(relaxation > RELAXED_ABOVE)),
            "stability": statistics.stability(relaxation, RELAXED_ABOVE),
            "journey": statistics.journey(relaxation, RELAXED_ABOVE),
            "switch": statistics.switch(relaxation),
            "loss_share": summary.samples_lost / samples if samples else None,
            "extras": self._more(samples),
        }
