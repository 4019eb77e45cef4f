"""Puts frames in their place in the stream, and counts what is missing between them."""

from collections import deque

from melodrive.ble.clock import SampleClock
from melodrive.headsets.codec import Frame
from melodrive.stream import Packet

# A jump of the counter is a loss if the clock allows for it within this margin; else a restart.
_CLOCK_MARGIN_S = 5.0
_REMEMBERED_FRAMES = 16


class Timeline:
    def __init__(self, rate_hz: float, counter_modulus: int) -> None:
        self.next_sample = 0
        self._rate_hz = rate_hz
        self._modulus = counter_modulus
        self._clock = SampleClock(rate_hz)
        self._earliest_stamp_s = float("-inf")
        self._counter: int | None = None
        # The newest frames, newest first; None stands for one that was lost.
        self._recent: deque[Frame | None] = deque(maxlen=_REMEMBERED_FRAMES)

    def restart(self) -> None:
        """A new subscription: its counter says nothing of the old one's."""
        self._counter = None
        self._recent.clear()

    def place(self, frame: Frame, arrival_s: float) -> Packet | None:
        """Return the frame as a packet, or None if its place has been passed already."""
        if self._is_stale(frame):
            return None
        length = frame.samples_uv.shape[1]
        lost = length * self._frames_lost_before(frame, arrival_s)
        self._counter = frame.counter
        self._recent.appendleft(frame)

        first = self.next_sample + lost
        self.next_sample = first + length
        self._clock.observe(self.next_sample - 1, arrival_s)
        stamp_s = max(self._clock.time_of(first), self._earliest_stamp_s)
        # When the fit moves back, stamps close in on it at half speed instead of stepping.
        self._earliest_stamp_s = stamp_s + length / self._rate_hz / 2
        return Packet(frame.samples_uv, first, stamp_s, lost)

    def _is_stale(self, frame: Frame) -> bool:
        """Tell a duplicate, or a latecomer that was counted as lost, from a restart."""
        if self._counter is None:
            return False
        behind = (self._counter - frame.counter) % self._modulus
        if behind >= len(self._recent):
            return False
        seen = self._recent[behind]
        return (
            behind == 0 or seen is None or seen.samples_uv.tobytes() == frame.samples_uv.tobytes()
        )

    def _frames_lost_before(self, frame: Frame, arrival_s: float) -> int:
        if self.next_sample == 0:
            return 0
        length: int = frame.samples_uv.shape[1]
        frame_s = length / self._clock.rate_hz
        overdue_s = max(0.0, arrival_s - self._clock.time_of(self.next_sample + length - 1))
        if self._counter is not None:
            skipped = (frame.counter - self._counter - 1) % self._modulus
            if skipped * frame_s <= overdue_s + _CLOCK_MARGIN_S:
                self._recent.extendleft([None] * min(skipped, _REMEMBERED_FRAMES))
                return skipped
        # The counter began again, so only the clock can measure the gap.
        self._clock.restart()
        self._recent.clear()
        return round(overdue_s / frame_s)
