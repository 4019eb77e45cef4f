"""The real driver, connected to a simulated headset."""

from collections.abc import Callable, Mapping
from functools import partial

from melodrive.ble.radio import Radio
from melodrive.packets import Emit, Source
from melodrive.sim.radio import SimulatedRadio
from melodrive.sim.strap import Strap
from melodrive.sim.transmitter import Transmitter
from melodrive.support.tasks import race


class SimulatedSource:
    def __init__(
        self,
        transmitter: Transmitter,
        make_driver: Callable[[Radio, str], Source],
        strap_name: str | None = None,
    ) -> None:
        self._transmitter = transmitter
        self._make_driver = make_driver
        self._strap_name = strap_name
        self._driver: Source | None = None

    @property
    def details(self) -> Mapping[str, str]:
        return getattr(self._driver, "details", {})

    async def run(self, emit: Emit) -> None:
        radio = SimulatedRadio(self._transmitter.clock)
        peripheral = radio.add_peripheral(self._transmitter.firmware)
        peripherals = [peripheral]
        if self._strap_name:
            faults = self._transmitter.faults
            away = [(t, t + faults.outage) for t in faults.strap]
            strap = Strap(self._strap_name, away, self._transmitter.heart)
            self._transmitter.awaits_companion = strap.awaits_receiver
            peripherals.append(radio.add_peripheral(strap))
            self._transmitter.companions.append(partial(strap.keep_time, peripherals[-1]))
        for each in peripherals:
            await each.power_on()
        self._driver = self._make_driver(radio, peripheral.firmware.name)
        try:
            await race(self._transmitter.run(peripheral), self._driver.run(emit))
        finally:
            for each in peripherals:
                await each.vanish()
