"""The simulated Melomind, seen through bleak's own scanner and client."""

import asyncio

import pytest
from bleak.exc import BleakGATTProtocolError

from melodrive.ble import discovery
from melodrive.headsets import melomind
from melodrive.headsets.melomind_mailbox import MAILBOX
from melodrive.sim.clock import SimulatedClock
from melodrive.sim.melomind import MelomindFirmware
from melodrive.sim.radio import SimulatedRadio


@pytest.fixture
async def client():
    radio = SimulatedRadio(SimulatedClock(1))
    await radio.add_peripheral(MelomindFirmware()).power_on()
    (sighting,) = await discovery.scan(radio, 0.3)
    assert (sighting.name, sighting.family) == ("melo_0000000001", "Melomind")
    async with radio.client(sighting.device, lambda _: None) as client:
        yield client


async def test_the_battery_demands_bonding_and_the_serial_number_does_not(client):
    assert await client.read_gatt_char("2a25") == b"0000000001"
    with pytest.raises(BleakGATTProtocolError):
        await client.read_gatt_char(melomind.BATTERY)
    await client.pair()
    assert await client.read_gatt_char(melomind.BATTERY) == b"\x05\0\0\0"


async def test_the_mailbox_answers(client):
    replies = asyncio.Queue()
    await client.start_notify(MAILBOX, lambda _, payload: replies.put_nowait(payload.hex()))
    for command in ("0b3c", "0f01", "0e"):
        await client.write_gatt_char(MAILBOX, bytes.fromhex(command), response=True)
    assert [await replies.get() for _ in range(3)] == ["0b3c", "0f02", "0e3c0014020a00"]
