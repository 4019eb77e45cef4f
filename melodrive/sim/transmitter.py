"""Sends a signal through a peripheral, frame by frame and on time, with faults."""

import asyncio
import random
from array import array
from collections import deque
from collections.abc import Awaitable, Callable, Iterator
from itertools import chain, pairwise

import numpy as np

from melodrive.packets import Samples
from melodrive.sim.clock import SimulatedClock
from melodrive.sim.faults import Faults
from melodrive.sim.firmware import Firmware, Notice
from melodrive.sim.heart import Heart, NaturalHeart
from melodrive.sim.peripheral import Peripheral
from melodrive.sim.wearer import frames

_BURST_S = (0.2, 1.0)
_SATURATION_S = 3.0
_SPOILED_LINKS = 4
_OVERLOAD_UV = 1e6
_POLL_S = 0.005
_LAST_FRAME_S = 0.1


class Transmitter:
    """The signal starts with the first stream, and goes on whether or not anyone listens."""

    def __init__(
        self,
        firmware: Firmware,
        signal: Iterator[Samples],
        clock: SimulatedClock,
        faults: Faults,
        seed: int,
        heart: Heart | None = None,
    ) -> None:
        self.firmware = firmware
        self.heart = heart or NaturalHeart(seed)
        self._length = self.firmware.samples_per_frame
        self._frame_s = self._length / self.firmware.codec().info().rate_hz
        self._frames = frames(signal, self._length)
        self.clock = clock
        self.faults = faults
        self._schedule = deque(faults.schedule())
        self._random = random.Random(seed)
        #: How far the signal has come.
        self.samples = 0
        self._dropped_frames = array("q")
        # None between streams; each stream counts from its own start.
        self._counter: int | None = None
        self._stalled = False
        self.firmware.battery_is_low = 0 in faults.battery
        self.firmware.bootloader_boots = round(faults.bootloader)
        self.firmware.pulse_refusals = round(faults.refuse)
        #: Called with the time of each frame, for other devices that share this clock.
        self.companions: list[Callable[[float], Awaitable[None]]] = []
        #: Whether one of them is connecting, which takes real time and must not be outrun.
        self.awaits_companion: Callable[[], bool] = lambda: False
        self._burst_until_t = self._saturated_until_t = 0.0
        self._returns_t: float | None = None

    def samples_dropped(self, within: int) -> int:
        """How many of the first so many samples were not sent whole."""
        starts = np.array(self._dropped_frames) * self._length
        return int(np.clip(within - starts, 0, self._length).sum())

    async def run(self, peripheral: Peripheral) -> None:
        """Return when the signal has ended and its last frame has had time to arrive."""
        while not self.firmware.streaming:  # noqa: ASYNC110 - firmware is free of asyncio
            await asyncio.sleep(_POLL_S)
        began_s = self.clock.now()
        period_s = self._frame_s / (1 + self.faults.drift * 1e-6)
        for number, (samples_uv, following) in enumerate(pairwise(chain(self._frames, [None]))):
            assert samples_uv is not None
            t = number * self._frame_s
            delay_s = self._random.uniform(0, self.faults.jitter)
            flowing = self._counter is not None and not self._stalled
            hurry = flowing and not self.awaits_companion()
            await self.clock.wait_until(began_s + (number + 1) * period_s + delay_s, hurry=hurry)
            await self._strike(peripheral, t)
            notices, whole = self._outgoing(t, samples_uv, is_last=following is None)
            await peripheral.send(notices)
            if not whole:
                self._dropped_frames.append(number)
            self.samples += self._length
            for keep_time in self.companions:
                await keep_time(t)
        await asyncio.sleep(_LAST_FRAME_S)

    async def _strike(self, peripheral: Peripheral, t: float) -> None:
        if self._returns_t is not None and t >= self._returns_t:
            self._returns_t = None
            await peripheral.appear()
        while self._schedule and self._schedule[0][0] <= t:
            _, fault = self._schedule.popleft()
            if fault in ("disconnect", "forget", "interference", "off"):
                await peripheral.vanish()
                self._returns_t = None if fault == "off" else t + self.faults.outage
            if fault == "forget":
                await peripheral.forget_bonds()
            elif fault == "interference":
                peripheral.links_to_spoil = _SPOILED_LINKS
            elif fault == "stall":
                self._stalled = True
            elif fault == "saturate":
                self._saturated_until_t = t + _SATURATION_S
            elif fault == "battery":
                self.firmware.battery_is_low = True

    def _outgoing(
        self, t: float, samples_uv: Samples, *, is_last: bool
    ) -> tuple[list[Notice], bool]:
        """Return what goes on the air, and whether the frame is whole."""
        if not self.firmware.streaming:
            self._counter, self._stalled = None, False
            return [], False
        if self._stalled:
            return [], False
        # No receiver could notice the loss of a stream's first or last frame, so they are spared.
        spared = self._counter is None or is_last
        self._counter = self._first_counter(t) if self._counter is None else self._counter + 1
        if t < self._saturated_until_t:
            samples_uv = np.full_like(samples_uv, _OVERLOAD_UV)
        has_gap = bool(np.isnan(samples_uv).any())
        samples_uv = np.nan_to_num(samples_uv) if has_gap else samples_uv
        self.firmware.sense(self.heart.wave, t, self._frame_s)
        notices = self.firmware.encode(self._counter, samples_uv)
        notices, whole = (notices, True) if spared else self._damage(t, notices, has_gap)
        return [*notices, *self.firmware.reports(samples_uv)], whole

    def _first_counter(self, t: float) -> int:
        """Start at 0, or so far below 0 that the counter wraps at the time asked for."""
        wraps_t = min((time for time in self.faults.wrap if time > t), default=t)
        return -round((wraps_t - t) / self._frame_s)

    def _damage(self, t: float, notices: list[Notice], has_gap: bool) -> tuple[list[Notice], bool]:
        chance = self._random.random
        if t >= self._burst_until_t + _BURST_S[1] and chance() < self.faults.burst:
            self._burst_until_t = t + self._random.uniform(*_BURST_S)
        if has_gap or t < self._burst_until_t or chance() < self.faults.drop:
            return [], False
        if chance() < self.faults.truncate:
            (uuid, payload), *rest = notices
            return [(uuid, payload[: self._random.randrange(len(payload))]), *rest], False
        return (notices * 2 if chance() < self.faults.duplicate else notices), True
