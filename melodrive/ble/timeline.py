"""Puts frames in their place in the stream, and counts what is missing between them."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from melodrive.ble.clock import SampleClock
from melodrive.headsets.codec import Frame
from melodrive.packets import Packet, Samples

# A jump of the counter is a loss if the clock allows for it within this margin; else a restart.
_CLOCK_MARGIN_S = 5.0
_REMEMBERED_FRAMES = 16


class EegTimeline:
    def __init__(self, rate_hz: float, counter_modulus: int) -> None:
        self.next_sample = 0
        #: How often the headset has begun a new stream on a link that stayed up.
        self.restarts = 0
        self._rate_hz = rate_hz
        self._modulus = counter_modulus
        self._clock = SampleClock(rate_hz)
        self._earliest_stamp_s = float("-inf")
        self._counter: int | None = None
        self._after_outage = False
        # The newest frames, newest first; None stands for one that was lost.
        self._recent: deque[Frame | None] = deque(maxlen=_REMEMBERED_FRAMES)

    @property
    def next_counter(self) -> int | None:
        return None if self._counter is None else (self._counter + 1) % self._modulus

    def interrupt(self) -> None:
        """The link has dropped. The next counter says nothing of this, so the clock must."""
        self._counter, self._after_outage = None, self.next_sample > 0

    def restart(self) -> None:
        """The headset has begun anew. It sent nothing in between, so nothing was lost."""
        self.restarts += self._counter is not None
        self._counter = None

    def place(self, frame: Frame, arrival_s: float) -> Packet | None:
        """Return the frame as a packet, or None if its place has been passed already."""
        if self._is_stale(frame):
            return None
        length: int = frame.samples_uv.shape[1]
        lost = length // frame.steps * self._steps_lost_before(frame, length, arrival_s)
        self._counter = frame.counter + frame.steps - 1
        self._recent.appendleft(frame)

        first = self.next_sample + lost
        self.next_sample = first + length
        self._clock.observe(self.next_sample - 1, arrival_s)
        stamp_s = max(self._clock.time_of(first), self._earliest_stamp_s)
        # When the fit moves back, stamps close in on it at half speed instead of stepping.
        self._earliest_stamp_s = stamp_s + length / self._rate_hz / 2
        return Packet(frame.samples_uv, first, stamp_s, lost)

    def extend(self, samples_uv: Samples, arrivals_s: NDArray[np.float64]) -> None:
        """Place frames of one length that carry on from `next_counter`, one for each arrival."""
        assert self._counter is not None
        frames, length = len(arrivals_s), samples_uv.shape[1] // len(arrivals_s)
        for at in range(max(0, frames - _REMEMBERED_FRAMES), frames):
            frame_uv = samples_uv[:, at * length : (at + 1) * length]
            self._recent.appendleft(Frame((self._counter + 1 + at) % self._modulus, frame_uv))
        ends = self.next_sample + length * np.arange(1, frames + 1)
        self._clock.observe_all(ends - 1, arrivals_s)
        self._counter, self.next_sample = self._counter + frames, int(ends[-1])

    def _is_stale(self, frame: Frame) -> bool:
        """Tell a duplicate, or a latecomer that was counted as lost, from a restart."""
        if self._counter is None or frame.most_steps_lost is not None:
            return False
        behind = (self._counter - frame.counter) % self._modulus
        if behind >= len(self._recent):
            return False
        seen = self._recent[behind]
        return not behind or seen is None or seen.samples_uv.tobytes() == frame.samples_uv.tobytes()

    def _steps_lost_before(self, frame: Frame, length: int, arrival_s: float) -> int:
        steps_per_s = self._clock.rate_hz * frame.steps / length
        overdue_s = max(0.0, arrival_s - self._clock.time_of(self.next_sample + length - 1))
        by_clock = overdue_s * steps_per_s
        if self._counter is not None:
            skipped = (frame.counter - self._counter - 1) % self._modulus
            if frame.most_steps_lost is not None:
                wraps = round((by_clock - skipped) / self._modulus)
                most_wraps = (frame.most_steps_lost - skipped) // self._modulus
                return skipped + self._modulus * max(0, min(wraps, most_wraps))
            if skipped <= by_clock + _CLOCK_MARGIN_S * steps_per_s:
                self._recent.extendleft([None] * min(skipped, _REMEMBERED_FRAMES))
                return skipped
            self.restart()
        self._clock.restart()
        self._recent.clear()
        was_outage, self._after_outage = self._after_outage, False
        return round(by_clock) if was_outage else 0
