"""Carries out a codec's steps on a connected bleak client."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress

import structlog
from bleak import BleakClient
from bleak.backends.device import BLEDevice

from melodrive.ble.errors import BLEAK_FAILURES, LinkError, timed
from melodrive.ble.radio import BONDING_TIMEOUT_S, Radio
from melodrive.headsets.codec import Pause, Read, Reply, Step, Subscribe, Unsubscribe, Write

log = structlog.get_logger()

_STEP_TIMEOUT_S = 6.0
# The vendor's iOS SDK repeats the refused read at this interval.
_BONDING_RETRY_S = 2.0


class Gatt:
    def __init__(
        self,
        radio: Radio,
        device: BLEDevice,
        client: BleakClient,
        receive: Callable[[str, bytes], None],
    ) -> None:
        self._radio = radio
        self._device = device
        self._client = client
        self._receive = receive
        self._last_command = ""
        self._has_fallback = False
        self._awaited: dict[str, asyncio.Future[Reply]] = {}

    def on_reply(self, reply: Reply) -> None:
        if reply.refused:
            tell = log.debug if self._has_fallback else log.warning
            tell("The headset refused a command", command=self._last_command, code=reply.code)
        if (waiter := self._awaited.pop(reply.topic, None)) and not waiter.done():
            waiter.set_result(reply)

    async def perform(self, step: Step) -> None:
        match step:
            case Pause():
                await asyncio.sleep(step.seconds)
            case Write():
                await self._write(step)
            case Unsubscribe():
                await self._call(f"leaving {step.uuid}", self._client.stop_notify(step.uuid))
            case Read(bonds=True) | Subscribe(bonds=True):
                async with (
                    timed("pairing", BONDING_TIMEOUT_S),
                    self._radio.pairing(self._device) as unbonded,
                ):
                    # BlueZ would pair by itself on the refusal, but may then never answer.
                    if unbonded:
                        with suppress(*BLEAK_FAILURES):
                            await self._radio.bond(self._client, self._device)
                    await self._access_once_bonded(step)
            case Read() | Subscribe():
                try:
                    await self._call(f"opening {step.uuid}", self._access(step))
                except LinkError as error:
                    if not step.optional:
                        raise
                    log.debug("Skipped an optional characteristic", cause=error.cause)

    async def _call(self, doing: str, call: Awaitable[None]) -> None:
        async with timed(doing, _STEP_TIMEOUT_S):
            await call

    async def _access(self, step: Read | Subscribe) -> None:
        if isinstance(step, Read):
            self._receive(step.uuid, bytes(await self._client.read_gatt_char(step.uuid)))
        else:
            await self._client.start_notify(
                step.uuid, lambda _, payload: self._receive(step.uuid, bytes(payload))
            )

    async def _access_once_bonded(self, step: Read | Subscribe) -> None:
        # Some stacks pair by themselves on a refusal, and the refusal's code varies.
        with suppress(*BLEAK_FAILURES):
            return await self._access(step)
        await self._radio.bond(self._client, self._device)
        while True:
            try:
                return await self._access(step)
            except BLEAK_FAILURES:
                if not self._client.is_connected:
                    raise
            await asyncio.sleep(_BONDING_RETRY_S)

    async def _write(self, step: Write) -> None:
        waiter: asyncio.Future[Reply] = asyncio.get_running_loop().create_future()
        if step.reply:
            self._awaited[step.reply] = waiter
        command = self._last_command = step.name or step.payload.hex(" ")
        self._has_fallback = step.has_fallback
        write = self._client.write_gatt_char(step.uuid, step.payload, step.with_response)
        await self._call(f"sending {command}", write)
        if not step.reply:
            return
        try:
            async with asyncio.timeout(step.reply_timeout_s):
                reply = await waiter
        except TimeoutError:
            log.info("The headset did not answer a command; carrying on", command=command)
            return
        if reply.refused and step.must_succeed:
            code = f" with code {reply.code}" if reply.code else ""
            raise LinkError(
                f"The headset refused the command {command}{code}", "Switch it off and on"
            )
