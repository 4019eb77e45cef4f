"""Hands what a session produces to its caller: in the caller's task, or in the caller's thread."""

import asyncio
import queue
import threading
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

from melodrive.engine.session import Session
from melodrive.events import Event, Summary
from melodrive.session.messages import Message

T = TypeVar("T")
_CAPACITY = 256


@dataclass(frozen=True, slots=True)
class Forwarder:
    """A consumer that passes events on."""

    wants: tuple[type, ...]
    put: Callable[[Event], Awaitable[None]]

    async def handle(self, batch: Sequence[Message]) -> None:
        for message in batch:
            if isinstance(message, Event) and isinstance(message, self.wants):
                await self.put(message)


class Feed(Generic[T]):
    """What a background task produces, and then its failure if it had one."""

    def __init__(
        self, produce: Callable[[Callable[[T], Awaitable[None]]], Coroutine[Any, Any, Any]]
    ) -> None:
        self._queue: asyncio.Queue[T] = asyncio.Queue(_CAPACITY)
        self._task = asyncio.create_task(produce(self._queue.put))
        self._has_ended = False

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        if not self._queue.empty():
            return self._queue.get_nowait()
        getter = asyncio.create_task(self._queue.get())
        try:
            await asyncio.wait((getter, self._task), return_when=asyncio.FIRST_COMPLETED)
            if getter.done():
                return getter.result()
        finally:
            getter.cancel()
        if not self._queue.empty():
            return self._queue.get_nowait()
        self._raise_failure()
        raise StopAsyncIteration

    async def finish(self) -> None:
        """Let a task that has been told to stop come to its end, unheard."""
        async for _ in self:
            pass

    async def cancel(self) -> None:
        """End the task at once. A failure that it had already is raised, if nobody has seen it."""
        self._task.cancel()
        await asyncio.wait([self._task])
        self._raise_failure()

    def _raise_failure(self) -> None:
        if not (self._has_ended or self._task.cancelled()):
            self._has_ended = True
            self._task.result()


class SessionThread:
    """Runs a session in a loop of its own. Leaving the block stops it, and waits for its end."""

    def __init__(self, session: Session, wants: tuple[type, ...]) -> None:
        #: None follows the last. It has no limit, so the session never waits for its reader.
        self.events: queue.SimpleQueue[Event | None] = queue.SimpleQueue()
        self._session, self._wants = session, wants
        self._stopper: Future[Callable[[], object]] = Future()
        self._summary: Future[Summary] = Future()
        self._thread = threading.Thread(target=self._work, name="melodrive", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        # A session that has ended has closed its loop.
        with suppress(RuntimeError):
            self._stopper.result()()
        self._thread.join()

    def result(self) -> Summary:
        return self._summary.result()

    def _work(self) -> None:
        try:
            self._summary.set_result(asyncio.run(self._hold()))
        except BaseException as error:
            self._summary.set_exception(error)
        finally:
            if not self._stopper.done():
                self._stopper.set_result(lambda: None)
            self.events.put(None)

    async def _hold(self) -> Summary:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()
        self._stopper.set_result(lambda: loop.call_soon_threadsafe(stop.set))

        async def put(event: Event) -> None:
            self.events.put(event)

        return await self._session.run(stop, [Forwarder(self._wants, put)])
