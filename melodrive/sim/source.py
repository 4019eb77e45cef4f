"""The real driver, connected to a simulated headset."""

from collections.abc import Callable, Mapping

from melodrive.ble.headset import HeadsetSource
from melodrive.ble.radio import Radio
from melodrive.sim.radio import SimulatedRadio
from melodrive.sim.transmitter import Transmitter
from melodrive.stream import Emit
from melodrive.tasks import race


class SimulatedSource:
    live = True

    def __init__(
        self, transmitter: Transmitter, make_driver: Callable[[Radio, str], HeadsetSource]
    ) -> None:
        self._transmitter = transmitter
        self._make_driver = make_driver
        self._driver: HeadsetSource | None = None

    @property
    def details(self) -> Mapping[str, str]:
        return self._driver.details if self._driver else {}

    async def run(self, emit: Emit) -> None:
        radio = SimulatedRadio(self._transmitter.clock)
        peripheral = radio.add_peripheral(self._transmitter.firmware)
        await peripheral.power_on()
        self._driver = self._make_driver(radio, peripheral.firmware.name)
        try:
            await race(self._transmitter.run(peripheral), self._driver.run(emit))
        finally:
            await peripheral.vanish()
