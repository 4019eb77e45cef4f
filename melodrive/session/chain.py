"""Runs a session: its source, its stages and its consumers, as actors under one task group."""

import asyncio
from collections.abc import Sequence

from melodrive.errors import MelodriveError
from melodrive.events import Ending, Phase, PhaseChanged, Summary
from melodrive.packets import Source
from melodrive.session.actors import (
    Consumer,
    Inbox,
    Series,
    Stage,
    WhenFull,
    run_consumer,
    run_stage,
)
from melodrive.session.conductor import Conductor
from melodrive.session.messages import EndOfStream, Message
from melodrive.support.tasks import race

_STAGE_CAPACITY = 256
# A recording comes in long packets, and a stop waits behind those that have been read.
_READ_AHEAD = 4
# Some twenty minutes of live signal, for a disk or a pipe that has stalled.
_LIVE_CONSUMER_CAPACITY = 65536


class Chain:
    def __init__(
        self,
        source: Source,
        earlier_stages: Sequence[Stage],
        conductor: Conductor,
        later_stages: Sequence[Stage],
        consumers: Sequence[Consumer],
        *,
        can_wait: bool,
    ) -> None:
        """A recording at full speed can wait for a slow consumer; a wearer or a listener cannot."""
        self._source = source
        self._conductor = conductor
        self._stages = Series(*earlier_stages, conductor, *later_stages)
        self._to_stages = Inbox(
            "stages", _READ_AHEAD if can_wait else _STAGE_CAPACITY, WhenFull.WAIT
        )
        policy = (
            (_STAGE_CAPACITY, WhenFull.WAIT)
            if can_wait
            else (_LIVE_CONSUMER_CAPACITY, WhenFull.DROP_OLDEST)
        )
        self._consumers = [
            (
                consumer,
                Inbox(type(consumer).__name__, *policy, getattr(consumer, "batched_kinds", ())),
            )
            for consumer in consumers
        ]
        self._inboxes_by_kind: dict[type, list[Inbox]] = {}
        self._finished = asyncio.Event()
        self._summary: Summary | None = None
        self._source_failure: Exception | None = None

    async def run(self, stop: asyncio.Event | None = None) -> Summary:
        """Setting `stop` ends the session early, as cleanly as if it had run its course."""
        await self._publish(PhaseChanged(0.0, Phase.CONNECTING))
        try:
            async with asyncio.TaskGroup() as group:
                group.create_task(self._run_source(stop or asyncio.Event()))
                group.create_task(run_stage(self._to_stages, self._stages, self._publish))
                for consumer, inbox in self._consumers:
                    group.create_task(run_consumer(inbox, consumer))
        except* MelodriveError as failures:
            raise failures.exceptions[0] from None
        if failure := self._source_failure or self._conductor.failure:
            raise failure
        assert self._summary is not None
        return self._summary

    async def _run_source(self, stop: asyncio.Event) -> None:
        try:
            await race(self._source.run(self._to_stages.put), stop.wait(), self._finished.wait())
            ending = Ending.STOPPED if stop.is_set() else Ending.SIGNAL_ENDED
        # A source can be anyone's code, and the files must be closed properly whatever it does.
        except Exception as error:
            self._source_failure, ending = error, Ending.FAILED
        await self._to_stages.put(EndOfStream(ending))

    async def _publish(self, message: Message) -> None:
        if isinstance(message, Summary):
            self._summary = message
            self._finished.set()
        if (kind := type(message)) not in self._inboxes_by_kind:
            self._inboxes_by_kind[kind] = [
                inbox
                for consumer, inbox in self._consumers
                if issubclass(kind, (*consumer.wants, Summary))
            ]
        for inbox in self._inboxes_by_kind[kind]:
            await inbox.put(message)
