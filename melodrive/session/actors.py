"""Actors: asyncio tasks with bounded inboxes, around plain objects that need no loop."""

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterable, Iterator, Sequence
from enum import Enum, auto
from typing import Protocol

import structlog

from melodrive.events import Summary
from melodrive.session.messages import EndOfStream, Message

log = structlog.get_logger()

# On a slow processor, a whole backlog in one turn would hold up the sound, the disk and the page.
_RESULTS_PER_TURN = 16
# With the sync after it, this keeps what a power cut can take from a recording under a second.
_BATCH_S = 0.5


class WhenFull(Enum):
    #: The sender waits. For whatever must see every message.
    WAIT = auto()
    #: The oldest message makes room. For whatever must never delay the feedback.
    DROP_OLDEST = auto()


class Inbox:
    def __init__(
        self, owner: str, capacity: int, when_full: WhenFull, batched_kinds: tuple[type, ...] = ()
    ) -> None:
        """A message of the `batched_kinds` does not wake an owner that has had its turn lately."""
        self.dropped = 0
        self._owner = owner
        self._when_full = when_full
        self._capacity, self._batched_kinds = capacity, batched_kinds
        self._messages: deque[Message] = deque()
        self._is_due, self._has_room = asyncio.Event(), asyncio.Event()
        self._next_turn_s = 0.0

    async def put(self, message: Message) -> None:
        while len(self._messages) >= self._capacity:
            self._is_due.set()
            await self._make_room()
        self._messages.append(message)
        if not isinstance(message, self._batched_kinds) or time.monotonic() >= self._next_turn_s:
            self._is_due.set()

    async def take_all(self) -> list[Message]:
        """Wait for a message, and take those behind it too."""
        await self._is_due.wait()
        batch = list(self._messages)
        self._messages.clear()
        self._is_due.clear()
        self._has_room.set()
        self._next_turn_s = time.monotonic() + _BATCH_S
        return batch

    async def _make_room(self) -> None:
        if self._when_full is WhenFull.WAIT:
            self._has_room.clear()
            await self._has_room.wait()
            return
        self._messages.popleft()
        self.dropped += 1
        if self.dropped == 1:
            log.warning("An output cannot keep up and is skipping", output=self._owner)


class Stage(Protocol):
    """A link of the chain. It passes on what it is handed, or something in its place."""

    @property
    def wants(self) -> tuple[type, ...]:
        """Any other message goes past it."""

    def handle(self, message: Message) -> Iterable[Message]: ...


class Consumer(Protocol):
    """An end of the chain. The Summary is the last message, and every consumer gets it.

    To want an observer's findings by name sets that observer to work; to want `Event` does not.
    A consumer may also have `batched_kinds`, the kinds that can wait half a second: see Inbox.
    """

    @property
    def wants(self) -> tuple[type, ...]: ...

    async def handle(self, batch: Sequence[Message]) -> None: ...


class Series:
    """Stages that run in one call. A message goes straight to the next one that wants its type."""

    wants: tuple[type, ...] = (object,)

    def __init__(self, *stages: Stage) -> None:
        self._stages = stages
        self._takers: dict[tuple[type, int], int] = {}

    def handle(self, message: Message, first: int = 0) -> Iterator[Message]:
        if (taker := self._takers.get(key := (type(message), first))) is None:
            taker = self._takers[key] = self._first_to_want(*key)
        if taker == len(self._stages):
            yield message
            return
        for result in self._stages[taker].handle(message):
            yield from self.handle(result, taker + 1)

    def _first_to_want(self, kind: type, first: int) -> int:
        places = range(first, end := len(self._stages))
        return next((at for at in places if issubclass(kind, self._stages[at].wants)), end)


async def run_stage(inbox: Inbox, stage: Stage, send: Callable[[Message], Awaitable[None]]) -> None:
    while True:
        count = 0
        for message in await inbox.take_all():
            for result in stage.handle(message):
                await send(result)
                if (count := count + 1) % _RESULTS_PER_TURN == 0:
                    await asyncio.sleep(0)
            if isinstance(message, EndOfStream):
                return


async def run_consumer(inbox: Inbox, consumer: Consumer) -> None:
    while True:
        batch = await inbox.take_all()
        await consumer.handle(batch)
        if isinstance(batch[-1], Summary):
            return
