"""Where a session's Ticks come from: the EEG's samples, or a clock beside the source."""

import asyncio
from collections.abc import Callable, Iterator

from melodrive.indices.interface import Chunk, Second
from melodrive.packets import (
    Emit,
    LinkChanged,
    Overdue,
    Packet,
    Source,
    SourceMessage,
    StreamInfo,
    Tick,
)
from melodrive.session.messages import Message
from melodrive.support.tasks import race

#: A logged clock ticks on this grid, so that a replay has the very same ticks.
TICKS_PER_S = 10


def tick_of(number: int) -> Tick:
    return Tick(number / TICKS_PER_S, ends_second=number > 0 and number % TICKS_PER_S == 0)


class SignalClock:
    """The stage that ticks as the samples pass, lost ones included."""

    wants = (Chunk, Second, StreamInfo)

    def __init__(self) -> None:
        self._rate_hz = 1.0

    def handle(self, message: Message) -> Iterator[Message]:
        yield message
        match message:
            case Chunk():
                yield Tick((message.first_sample + message.samples_uv.shape[1]) / self._rate_hz)
            case Second():
                yield Tick(message.t, ends_second=True)
            case StreamInfo():
                self._rate_hz = message.rate_hz
                yield Tick(0.0)


class _Stopwatch:
    """A source that adds to another's messages how long it has been running.

    The steps that are due go before each message, so a message's place tells its time.
    """

    def __init__(self, source: Source, now: Callable[[], float]) -> None:
        self._source, self._now = source, now
        self._is_running, self._turn = asyncio.Event(), asyncio.Lock()
        self._began_s, self._steps = 0.0, 0

    def _note(self, message: SourceMessage) -> None:
        """Start or stop for a message that has been passed on."""
        raise NotImplementedError

    def _step(self, number: int) -> SourceMessage:
        raise NotImplementedError

    async def run(self, emit: Emit) -> None:
        async def pass_on(message: SourceMessage) -> None:
            if self._is_running.is_set():
                await self._catch_up(emit)
            await emit(message)
            self._note(message)

        async def keep_time() -> None:
            while await self._is_running.wait():
                await self._catch_up(emit)
                await asyncio.sleep(self._due_s - self._now())

        await race(self._source.run(pass_on), keep_time())

    @property
    def _due_s(self) -> float:
        return self._began_s + self._steps / TICKS_PER_S

    async def _catch_up(self, emit: Emit) -> None:
        async with self._turn:
            while self._is_running.is_set() and self._due_s <= self._now():
                await emit(self._step(self._steps))
                self._steps += 1


class LoggedClock(_Stopwatch):
    """Ticks from the moment that a device first sends, whether or not any goes on sending."""

    def _note(self, message: SourceMessage) -> None:
        if not self._is_running.is_set() and isinstance(message, StreamInfo | LinkChanged):
            self._began_s = self._now()
            self._is_running.set()

    def _step(self, number: int) -> Tick:
        return tick_of(number)


class OutageTimer(_Stopwatch):
    """Where the samples are the clock, says how long they have been away while the link is down."""

    def _note(self, message: SourceMessage) -> None:
        if isinstance(message, Packet):
            self._began_s, self._steps = self._now(), 0
            self._is_running.clear()
        elif isinstance(message, LinkChanged) and not message.connected:
            self._is_running.set()

    def _step(self, number: int) -> Overdue:
        return Overdue(number / TICKS_PER_S)
