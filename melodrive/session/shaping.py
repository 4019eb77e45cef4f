"""The stage that decides what is heard. It comes after the scores, which it must not sway."""

import math
from collections.abc import Iterator

from melodrive.analysis import Memory
from melodrive.events import Feedback
from melodrive.indices.interface import Withheld
from melodrive.indices.shaping import shaper_for
from melodrive.session.messages import Calibrated, Message


class Shaping:
    wants = (Feedback, Calibrated)

    def __init__(self, reward_rate: float, memory: Memory) -> None:
        self._reward_rate, self._memory = reward_rate, memory
        self._shaper = shaper_for(reward_rate, memory)

    def handle(self, message: Message) -> Iterator[Message]:
        if isinstance(message, Feedback):
            earning = math.nan if isinstance(message, Withheld) else message.index
            yield Feedback(message.t, message.index, self._shaper.volume(message.t, earning))
            return
        if isinstance(message, Calibrated):
            self._shaper = shaper_for(self._reward_rate, self._memory)
        yield message
