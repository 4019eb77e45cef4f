"""A virtual radio, with simulated peripherals in range."""

from collections.abc import Callable

from bleak import BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementDataCallback
from bumble import hci
from bumble.controller import Controller
from bumble.host import Host
from bumble.link import LocalLink
from bumble.transport.common import AsyncPipeSink

from melodrive.ble.radio import Radio
from melodrive.sim.backend import BumbleClient, BumbleScanner
from melodrive.sim.clock import SimulatedClock
from melodrive.sim.firmware import Firmware
from melodrive.sim.peripheral import Peripheral, make_device

_CENTRAL_ADDRESS = "F0:4D:45:4C:4F:00"


def virtual_controller(name: str, link: LocalLink) -> Controller:
    controller = Controller(name, link=link)
    # Headsets advertise the old way, and BlueZ's second connection hangs with these on.
    controller.le_features &= ~(
        hci.LeFeatureMask.LL_PRIVACY | hci.LeFeatureMask.LE_EXTENDED_ADVERTISING
    )
    return controller


def virtual_host(name: str, link: LocalLink) -> Host:
    controller = virtual_controller(name, link)
    return Host(controller, AsyncPipeSink(controller))


class SimulatedRadio(Radio):
    def __init__(self, clock: SimulatedClock) -> None:
        self._clock = clock
        self._link = LocalLink()
        self._central = make_device("melodrive", _CENTRAL_ADDRESS, virtual_host("host", self._link))

    def add_peripheral(self, firmware: Firmware) -> Peripheral:
        return Peripheral(firmware, virtual_host(firmware.name, self._link))

    def now(self) -> float:
        return self._clock.now()

    def scanner(self, on_advertisement: AdvertisementDataCallback) -> BleakScanner:
        return BleakScanner(on_advertisement, backend=BumbleScanner, central=self._central)

    def client(self, device: BLEDevice, on_lost: Callable[[BleakClient], None]) -> BleakClient:
        return BleakClient(device, on_lost, backend=BumbleClient, central=self._central)

    async def check(self) -> None:
        if not self._central.powered_on:
            await self._central.power_on()

    async def forget(self, device: BLEDevice) -> bool:
        assert self._central.keystore is not None
        bonded = await self._central.keystore.get(str(device.details)) is not None
        if bonded:
            await self.client(device, lambda _: None).unpair()
        return bonded
