"""The simulated world's time."""

import asyncio
import time

# A notification needs a few turns of the event loop to cross Bumble's virtual link.
_TURNS_TO_DELIVER = 6
# After a hold-up, a fast simulation resumes its pace rather than racing to catch up.
_MAX_CATCH_UP_S = 0.05


class SimulatedClock:
    """The monotonic clock, which at a higher speed leaps over the waits between frames.

    Connecting, timeouts and delivery still take real time, so a frame's delay stays
    realistic at any speed, and a slow machine slows the simulation instead of losing frames.
    """

    def __init__(self, speed: float) -> None:
        self._pace = min(speed, 1.0)
        self._leap = max(speed, 1.0)
        self._skipped_s = 0.0
        self._real_due_s = 0.0
        self._previous_target_s: float | None = None

    def now(self) -> float:
        return time.monotonic() * self._pace + self._skipped_s

    async def wait_until(self, target_s: float, *, hurry: bool) -> None:
        if not hurry or self._leap == 1:
            self._previous_target_s = None
            await asyncio.sleep((target_s - self.now()) / self._pace)
            return
        for _ in range(_TURNS_TO_DELIVER):
            await asyncio.sleep(0)
        step_s = target_s - (self._previous_target_s or target_s)
        self._previous_target_s = target_s
        earliest_s = time.monotonic() - _MAX_CATCH_UP_S
        self._real_due_s = max(self._real_due_s, earliest_s) + step_s / self._leap
        await asyncio.sleep(self._real_due_s - time.monotonic())
        self._skipped_s += max(0.0, target_s - self.now())
