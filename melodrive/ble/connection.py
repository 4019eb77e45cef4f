"""One connection to a headset, from connect to clean stop."""

import asyncio
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from datetime import datetime

from melodrive.ble.decoder import StreamDecoder
from melodrive.ble.discovery import Sighting
from melodrive.ble.errors import DroppedError, LinkError, attempt, translated
from melodrive.ble.gatt import Gatt
from melodrive.ble.radio import CONNECT_TIMEOUT_S, Radio
from melodrive.headsets.codec import DEVICE_NAME, Codec, Reply, Step
from melodrive.packets import Emit, Notification, Packet, SourceMessage
from melodrive.support.tasks import race

# bluetoothd can die without a disconnect callback, so silence itself must end a link.
NO_DATA_TIMEOUT_S = 2.0
FIRST_DATA_TIMEOUT_S = 6.0
# With a stale bond, bleak and BlueZ would go on reconnecting until the timeout.
_MOST_DROPS = 3
# A capture keeps microseconds, and its replay must see the same times.
_CAPTURE_DIGITS = 6
_TICK_S = 0.25
_POLL_TICK_S = 1.0
_FAREWELL_TIMEOUT_S = 2.0
# Minutes of signal. When full, the newest is dropped, and the frame counter reports the loss.
_BACKLOG = 16384


class Connection:
    def __init__(
        self,
        radio: Radio,
        sighting: Sighting,
        emit: Emit,
        wall_time: Callable[[float], datetime],
        check: Callable[[StreamDecoder], None],
    ) -> None:
        """`check` is called after each start-up step, and a few times a second from then on."""
        self.packets = 0
        #: Whether the start-up steps, bonding among them, all went through.
        self.started = False
        self._radio = radio
        self._sighting = sighting
        self._emit = emit
        self._wall_time = wall_time
        self._check = check
        self._lost = asyncio.Event()
        self._drops = 0
        self._arrivals: asyncio.Queue[tuple[float, str, bytes]] = asyncio.Queue(_BACKLOG)
        self._client = radio.client(sighting.device, self._on_lost)
        self._gatt = Gatt(radio, sighting.device, self._client, self._receive)

    async def open(self) -> Collection[str]:
        """Connect, and return the UUIDs of the device's characteristics."""
        with translated("connecting"):
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                connecting = self._radio.connect(self._client, self._sighting.device)
                await race(connecting, self._await_drops())
            # BlueZ reports a disconnection for each try that bleak has made and repeated.
            self._lost.clear()
            return [each.uuid for each in self._client.services.characteristics.values()]

    async def stream(
        self, decoder: StreamDecoder, extra_steps: Callable[[Codec], Iterable[Step]]
    ) -> None:
        """Start the signal and pass it on, until cancelled or until a LinkError."""
        await self._pass_on(decoder, self._radio.now(), DEVICE_NAME, self._sighting.name.encode())
        try:
            await race(self._pump(decoder), self._drive(decoder, extra_steps), self._await_loss())
        except asyncio.CancelledError:
            with suppress(LinkError, TimeoutError):
                async with asyncio.timeout(_FAREWELL_TIMEOUT_S):
                    await race(self._stop(decoder.codec), self._pump_replies(decoder.codec))
            raise
        except LinkError:
            while not self._arrivals.empty():
                await self._pass_on(decoder, *self._arrivals.get_nowait())
            await self._dispatch(decoder.link_lost())
            raise

    async def close(self) -> None:
        await attempt(self._client.disconnect(), 2 * _FAREWELL_TIMEOUT_S)

    def _on_lost(self, _: object) -> None:
        self._drops += 1
        self._lost.set()

    async def _await_drops(self) -> None:
        while self._drops < _MOST_DROPS:
            await self._lost.wait()
            self._lost.clear()
        raise DroppedError("The link dropped each time it was made")

    def _receive(self, uuid: str, payload: bytes) -> None:
        with suppress(asyncio.QueueFull):
            self._arrivals.put_nowait((round(self._radio.now(), _CAPTURE_DIGITS), uuid, payload))

    async def _pump(self, decoder: StreamDecoder) -> None:
        while True:
            await self._pass_on(decoder, *await self._arrivals.get())

    async def _stop(self, codec: Codec) -> None:
        for step in codec.stop():
            await self._gatt.perform(step)

    async def _pump_replies(self, codec: Codec) -> None:
        """Nobody wants the signal any more, but the last commands are still answered."""
        while True:
            _, uuid, payload = await self._arrivals.get()
            await self._dispatch(
                each for each in codec.decode(uuid, payload) if isinstance(each, Reply)
            )

    async def _pass_on(
        self, decoder: StreamDecoder, arrival_s: float, uuid: str, payload: bytes
    ) -> None:
        raw = Notification(self._wall_time(arrival_s), uuid, payload)
        await self._dispatch([raw, *decoder.feed(arrival_s, uuid, payload)])

    async def _dispatch(self, messages: Iterable[SourceMessage | Reply]) -> None:
        for message in messages:
            if isinstance(message, Reply):
                self._gatt.on_reply(message)
            else:
                self.packets += isinstance(message, Packet)
                await self._emit(message)

    async def _drive(
        self, decoder: StreamDecoder, extra_steps: Callable[[Codec], Iterable[Step]]
    ) -> None:
        for step in decoder.codec.start():
            await self._gatt.perform(step)
            self._check(decoder)
        self.started = True
        await race(self._watch_for_silence(decoder), self._poll(decoder.codec, extra_steps))

    async def _poll(self, codec: Codec, extra_steps: Callable[[Codec], Iterable[Step]]) -> None:
        for step in extra_steps(codec):
            await self._gatt.perform(step)
        due_s = {poll: self._radio.now() + poll.period_s for poll in codec.polls}
        while True:
            await asyncio.sleep(_POLL_TICK_S)
            for poll in codec.polls:
                if self._radio.now() >= due_s[poll]:
                    due_s[poll] = self._radio.now() + poll.period_s
                    await self._gatt.perform(poll.step)

    async def _watch_for_silence(self, decoder: StreamDecoder) -> None:
        # Counting ticks, not time, keeps a stall of our own from being blamed on the link.
        silent_s = 0.0
        while silent_s < (NO_DATA_TIMEOUT_S if self.packets else FIRST_DATA_TIMEOUT_S):
            before = self.packets
            await asyncio.sleep(_TICK_S)
            self._check(decoder)
            silent_s = 0.0 if self.packets > before or self._arrivals.full() else silent_s + _TICK_S
        if self.packets:
            raise LinkError("The headset stopped sending")
        raise LinkError("The headset was started but sent no EEG", "Switch it off and on")

    async def _await_loss(self) -> None:
        await self._lost.wait()
        raise LinkError("The headset disconnected")
