"""Every gain goes through one of these, so that none can step."""

from collections.abc import Callable, Sequence

import pyo

from melodrive.audio.sounds import RATE_HZ

# For a change that is to be made at once.
_QUICK_RAMP_S = 0.03
# A glide begins with the next block, and may be asked for a while after the time was read.
_SETTLING_S = 0.5

#: Sets what something is multiplied by.
SetMul = Callable[[pyo.PyoObject | float], None]


class Ramp:
    """A control signal that can only glide."""

    def __init__(self, value: float, mul: pyo.PyoObject | float = 1) -> None:
        self.signal = pyo.SigTo(value, init=value, mul=mul)
        # pyo's Python layer costs far more than the calls that it passes on.
        (self._core,) = self.signal.getBaseObjects()

    def glide(self, value: float, ramp_s: float) -> None:
        self._core.setTime(ramp_s or _QUICK_RAMP_S)
        self._core.setValue(value)


class SeldomMoved:
    """Gains that stand still most of the time. Then their streams stop, and numbers stand in."""

    def __init__(self, streams: Sequence[pyo.PyoObject]) -> None:
        """The streams are all that go into making the gains."""
        self._streams = streams
        self._users: list[tuple[SetMul, pyo.PyoObject]] = []
        #: By the id of each stream, while they are stopped.
        self._values: dict[int, float] = {}
        self._moves_until = _SETTLING_S * RATE_HZ

    def value_of(self, gain: pyo.PyoObject) -> float:
        return self._values[id(gain)] if self._values else float(gain.get())

    def lend(self, gain: pyo.PyoObject, set_mul: SetMul) -> None:
        self._users.append((set_mul, gain))
        set_mul(self._values[id(gain)] if self._values else gain)

    def take_back(self, set_mul: SetMul) -> None:
        self._users = [each for each in self._users if each[0] != set_mul]

    def glide(self, ramp: Ramp, value: float, ramp_s: float, played: int) -> None:
        self._moves_until = max(self._moves_until, played + (ramp_s + _SETTLING_S) * RATE_HZ)
        if self._values:
            self._values = {}
            for stream in self._streams:
                stream.play()
            for set_mul, gain in self._users:
                set_mul(gain)
        ramp.glide(value, ramp_s)

    def advance(self, played: int) -> None:
        if not self._values and played >= self._moves_until:
            self._values = {id(each): float(each.get()) for each in self._streams}
            for set_mul, gain in self._users:
                set_mul(self._values[id(gain)])
            for stream in self._streams:
                stream.stop()
