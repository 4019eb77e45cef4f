"""The real driver, connected to a simulated headset."""

import asyncio
import logging
from collections.abc import Callable, Iterator

from melodrive.ble.headset import HeadsetSource
from melodrive.ble.radio import Radio
from melodrive.sim.clock import SimulatedClock
from melodrive.sim.faults import Faults
from melodrive.sim.firmware import Firmware
from melodrive.sim.peripheral import Peripheral
from melodrive.sim.radio import SimulatedRadio
from melodrive.sim.transmitter import Transmitter
from melodrive.stream import Emit, Samples
from melodrive.tasks import race

_LAST_FRAME_S = 0.1

# Bumble logs a traceback for each refusal, and refusals are how bonding begins.
logging.getLogger("bumble").addHandler(logging.NullHandler())


class SimulatedSource:
    live = True

    def __init__(
        self,
        firmware: Firmware,
        signal: Iterator[Samples],
        make_driver: Callable[[Radio, str], HeadsetSource],
        *,
        speed: float,
        faults: Faults,
        seed: int,
    ) -> None:
        self._firmware = firmware
        self._make_driver = make_driver
        self._clock = SimulatedClock(speed)
        self.transmitter = Transmitter(firmware, signal, self._clock, faults, seed)

    async def run(self, emit: Emit) -> None:
        radio = SimulatedRadio(self._clock)
        peripheral = radio.add_peripheral(self._firmware)
        await peripheral.power_on()
        driver = self._make_driver(radio, self._firmware.name)
        try:
            await race(self._transmit(peripheral), driver.run(emit))
        finally:
            await peripheral.vanish()

    async def _transmit(self, peripheral: Peripheral) -> None:
        await self.transmitter.run(peripheral)
        await asyncio.sleep(_LAST_FRAME_S)
