import asyncio

import pytest

from melodrive.errors import MelodriveError
from melodrive.events import Ending, Feedback, Loss, Summary
from melodrive.session.actors import Inbox, WhenFull, run_stage
from melodrive.session.chain import Chain
from melodrive.settings import Settings
from tests.support import INFO, eeg, make_stages, packets


class Scripted:
    def __init__(self, seconds, then=None):
        self.messages, self.then = [INFO, *packets(eeg(seconds))], then

    async def run(self, emit):
        for message in self.messages:
            await emit(message)
        if self.then:
            await self.then()


class Collector:
    wants = (Feedback,)

    def __init__(self, gate=None):
        self.messages, self.gate, self.finished = [], gate, asyncio.Event()

    async def handle(self, batch):
        if self.gate:
            await self.gate.wait()
        self.messages += batch
        if isinstance(batch[-1], Summary):
            self.finished.set()


def chain(source, *consumers):
    stages = make_stages(Settings(calibration_seconds=5), live=True)
    return Chain(source, *stages, [], consumers, can_wait=False)


async def test_a_stalled_consumer_does_not_hold_up_the_others():
    quick = Collector()
    stalled = Collector(gate=quick.finished)
    await chain(Scripted(400), stalled, quick).run()
    assert len(quick.messages) > 300
    assert stalled.messages == quick.messages


async def test_stopping_ends_with_a_summary():
    stop = asyncio.Event()

    async def stop_and_wait():
        stop.set()
        await asyncio.Event().wait()

    summary = await chain(Scripted(3, stop_and_wait)).run(stop)
    assert (summary.ending, summary.samples_received) == (Ending.STOPPED, 750)


async def test_a_sources_failure_is_raised_after_the_consumers_have_their_summary():
    async def fail():
        raise MelodriveError("It broke", "Mend it")

    consumer = Collector()
    with pytest.raises(MelodriveError, match="It broke"):
        await chain(Scripted(1, fail), consumer).run()
    assert consumer.messages[-1].ending is Ending.FAILED


async def test_a_stage_that_has_fallen_behind_lets_other_tasks_run():
    class Passing:
        def handle(self, message):
            yield message

    backlog, output = (Inbox("test", 256, WhenFull.WAIT) for _ in range(2))
    for samples in range(256):
        await backlog.put(Loss(0, samples))
    stage = asyncio.create_task(run_stage(backlog, Passing(), output.put))
    first_batch = await output.take_all()
    stage.cancel()
    assert len(first_batch) <= 32


async def test_a_full_inbox_drops_its_oldest():
    inbox = Inbox("test", 2, WhenFull.DROP_OLDEST)
    for samples in range(5):
        await inbox.put(Loss(0, samples))
    assert [loss.samples for loss in await inbox.take_all()] == [3, 4]
    assert inbox.dropped == 3
