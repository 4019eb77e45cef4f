"""Serves a simulated headset as org.bluez on a private bus.

Real BlueZ runs here only under emulation, where time means nothing. This way melodrive and
bleak do all that they do on a Pi, at native speed, while the simulator is in another process.
"""

import asyncio
import time
from collections.abc import Iterator
from typing import Any

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from melodrive.packets import Samples
from melodrive.sim.firmware import Firmware, Notice
from melodrive.sim.heart import NaturalHeart
from melodrive.sim.wearer import frames

_ADAPTER = "/org/bluez/hci0"
_DEVICE = f"{_ADAPTER}/dev_F0_4D_45_4C_4F_01"
_SIGNATURES = {bool: "b", str: "s", list: "as", bytes: "ay", int: "n"}
_PATH_KEYS = ("Adapter", "Device", "Service")


def _variants(**properties: Any) -> dict[str, Variant]:
    return {
        key: Variant("o" if key in _PATH_KEYS else _SIGNATURES[type(value)], value)
        for key, value in properties.items()
    }


class StandIn:
    def __init__(self, firmware: Firmware) -> None:
        #: The monotonic time at which each frame was put on the bus.
        self.sent_s: list[float] = []
        self.name = firmware.name
        self._firmware = firmware
        self._attributes = {
            f"{_DEVICE}/service{n:04x}/char{n:04x}": a for n, a in enumerate(firmware.attributes())
        }
        self._paths = {attribute.uuid: path for path, attribute in self._attributes.items()}

    async def serve(self, address: str, signal: Iterator[Samples]) -> None:
        self._bus = await MessageBus(address).connect()
        self._bus.add_message_handler(self._answer)
        await self._bus.request_name("org.bluez")
        while not self._firmware.streaming:
            self._changed(_DEVICE, "org.bluez.Device1", RSSI=-50)
            await asyncio.sleep(0.1)
        length, began_s = self._firmware.samples_per_frame, time.monotonic()
        frame_s = length / self._firmware.codec().info().rate_hz
        heart = NaturalHeart()
        for number, samples_uv in enumerate(frames(signal, length)):
            self._firmware.sense(heart.wave, number * frame_s, frame_s)
            encoded = self._firmware.encode(number, samples_uv)
            # As with BlueZ, what nobody has subscribed to costs nothing.
            notices = [each for each in encoded if each[0] in self._firmware.subscribed]
            await asyncio.sleep(began_s + number * frame_s - time.monotonic())
            self.sent_s.append(time.monotonic())
            self._notify(notices)

    def _objects(self) -> dict[str, dict[str, dict[str, Variant]]]:
        name, address = self._firmware.name, self._firmware.address
        adapter = _variants(Address="00:00:00:00:00:01", Powered=True, Roles=["central"])
        device = _variants(Address=address, Name=name, Alias=name, Adapter=_ADAPTER, Paired=True)
        device |= _variants(Connected=False, ServicesResolved=False)
        tree = {_ADAPTER: {"org.bluez.Adapter1": adapter}, _DEVICE: {"org.bluez.Device1": device}}
        for number, (path, attribute) in enumerate(self._attributes.items()):
            service = f"{_DEVICE}/service{number:04x}"
            tree[service] = {
                "org.bluez.GattService1": _variants(UUID=attribute.service, Device=_DEVICE)
            }
            tree[path] = {
                "org.bluez.GattCharacteristic1": _variants(
                    UUID=attribute.uuid, Service=service, Flags=["read", "write", "notify"]
                )
            }
        return tree

    def _answer(self, call: Message) -> Message | None:
        if call.message_type is not MessageType.METHOD_CALL:
            return None
        if call.member == "GetManagedObjects":
            return Message.new_method_return(call, "a{oa{sa{sv}}}", [self._objects()])
        if call.member in ("Connect", "Disconnect"):
            up = call.member == "Connect"
            self._changed(_DEVICE, "org.bluez.Device1", Connected=up, ServicesResolved=up)
        if attribute := self._attributes.get(call.path or ""):
            if call.member == "ReadValue" and attribute.read:
                return Message.new_method_return(call, "ay", [attribute.read()])
            if call.member == "WriteValue" and attribute.write:
                self._notify(attribute.write(bytes(call.body[0])))
            if call.member == "StartNotify":
                self._firmware.subscribed.add(attribute.uuid)
        return Message.new_method_return(call)

    def _notify(self, notices: list[Notice]) -> None:
        for uuid, payload in notices:
            self._changed(self._paths[uuid], "org.bluez.GattCharacteristic1", Value=payload)

    def _changed(self, path: str, interface: str, **properties: Any) -> None:
        body = [interface, _variants(**properties), []]
        signal = ("org.freedesktop.DBus.Properties", "PropertiesChanged", "sa{sv}as", body)
        self._bus.send(Message.new_signal(path, *signal))
