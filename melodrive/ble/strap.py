"""A heart-rate strap beside a headset. Whatever befalls the strap, the headset never notices."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress

import structlog
from bleak import BleakClient
from bleak.backends.device import BLEDevice

from melodrive.ble.bonds import forget_stale_bond
from melodrive.ble.discovery import find
from melodrive.ble.errors import BLEAK_FAILURES, LinkError, attempt, timed, translated
from melodrive.ble.headset import HeadsetSource
from melodrive.ble.radio import BONDING_TIMEOUT_S, CONNECT_TIMEOUT_S, Radio
from melodrive.headsets.heart_rate import MEASUREMENT, BeatSeries, Measurement
from melodrive.packets import Emit, LinkChanged, Notification, SourceMessage
from melodrive.support.tasks import race

log = structlog.get_logger()

# Scanning takes air time from the headset, so it is brief and ever rarer.
_SCAN_S = 3.0
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.5, 30.0
_SILENCE_S = 10.0
# A strap notifies about once a second.
_FIRST_BEAT_S = 4.0
_FAREWELL_TIMEOUT_S = 2.0
_BACKLOG = 1024


class HeadsetFirst:
    """A headset as a source. BlueZ takes one scan or connection at a time, and its come first."""

    def __init__(self, headset: HeadsetSource) -> None:
        self.headset = headset
        self.is_streaming, self.is_searching = asyncio.Event(), asyncio.Event()
        self.has_given_up = asyncio.Event()

    @property
    def details(self) -> Mapping[str, str]:
        return self.headset.details

    async def run(self, emit: Emit) -> None:
        async def note_link(message: SourceMessage) -> None:
            if isinstance(message, LinkChanged):
                (self.is_streaming if message.connected else self.is_searching).set()
                (self.is_searching if message.connected else self.is_streaming).clear()
            await emit(message)

        await self.headset.run(note_link)
        self.has_given_up.set()


class StrapSource:
    def __init__(self, radio: Radio, name_or_address: str, beside: HeadsetFirst) -> None:
        self._radio, self._wanted, self._beside = radio, name_or_address, beside
        self._beats = BeatSeries()
        self._client: BleakClient | None = None
        self._retry_s = _FIRST_RETRY_S
        self._has_warned = self._has_tried_bonding = False

    async def run(self, emit: Emit) -> None:
        """Follow the strap, and return once both it and the headset have gone."""
        has_given_up = self._beside.has_given_up
        while True:
            await race(self._beside.is_streaming.wait(), has_given_up.wait())
            if has_given_up.is_set():
                return
            try:
                await self._follow(emit)
            except LinkError as error:
                if not self._has_warned:
                    log.warning("No heart rate; the session goes on", cause=error.cause)
                self._has_warned = True
            finally:
                client, self._client = self._client, None
                if client:
                    await attempt(client.disconnect(), _FAREWELL_TIMEOUT_S)
            await race(asyncio.sleep(self._retry_s), has_given_up.wait())
            self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)

    async def _follow(self, emit: Emit) -> None:
        arrivals: asyncio.Queue[tuple[float, bytes]] = asyncio.Queue(_BACKLOG)
        lost, heard, subscribed = asyncio.Event(), asyncio.Event(), asyncio.Event()

        def receive(_: object, payload: bytearray) -> None:
            heard.set()
            with suppress(asyncio.QueueFull):
                arrivals.put_nowait((self._radio.now(), bytes(payload)))

        async def subscribe(client: BleakClient, device: BLEDevice) -> None:
            with suppress(*BLEAK_FAILURES):
                async with asyncio.timeout(_FIRST_BEAT_S):
                    await client.start_notify(MEASUREMENT, receive)
                    await heard.wait()
                    subscribed.set()
                    return
            # One that wants a bond refuses the subscription, or accepts it and stays silent.
            async with timed("pairing with the strap", BONDING_TIMEOUT_S):
                await self._radio.bond(client, device)
            if self._has_tried_bonding:
                raise LinkError("The strap sends nothing")
            # After a refusal BlueZ may answer no more on this link, so a new one is made.
            self._has_tried_bonding = True

        async def connect() -> None:
            device = (await find(self._radio, self._wanted, _SCAN_S, what="strap")).device
            self._wanted = device.address
            client = self._client = self._radio.client(device, lambda _: lost.set())
            try:
                with translated("connecting to the strap"):
                    # A strap may ask to pair as soon as it is connected.
                    async with self._radio.pairing(device):
                        async with asyncio.timeout(CONNECT_TIMEOUT_S):
                            await self._radio.connect(client, device)
                        lost.clear()
                        await subscribe(client, device)
            except LinkError:
                await attempt(client.disconnect(), _FAREWELL_TIMEOUT_S)
                await forget_stale_bond(self._radio, device)
                raise

        await race(connect(), self._beside.is_searching.wait())
        if subscribed.is_set():
            await race(self._pass_on(arrivals, emit), lost.wait())
            raise LinkError("The strap disconnected")

    async def _pass_on(self, arrivals: asyncio.Queue[tuple[float, bytes]], emit: Emit) -> None:
        while True:
            async with timed("waiting for the strap", _SILENCE_S):
                arrival_s, payload = await arrivals.get()
            self._retry_s = _FIRST_RETRY_S
            self._has_warned = self._has_tried_bonding = False
            arrival = self._beside.headset.wall_time(arrival_s)
            await emit(Notification(arrival, MEASUREMENT, payload))
            if isinstance(measurement := Measurement.parse(payload), Measurement):
                await emit(self._beats.follow(measurement, arrival_s))
