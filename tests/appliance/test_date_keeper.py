import asyncio
from functools import partial

import pytest

from melodrive.appliance import date_keeper, service
from melodrive.sources.headset import Headset
from melodrive.storage import stamping
from melodrive.storage.history import past_session
from tests.appliance.helpers import in_background, until
from tests.appliance.logind import stand_in_logind
from tests.support.box import service_box, tap
from tests.support.clocks import Pi


@pytest.fixture
def pi(tmp_path, monkeypatch):
    pi = Pi(tmp_path, monkeypatch)
    pi.boot(-86400)
    return pi


@pytest.fixture
def undated(pi):
    return pi.sit()


async def test_the_idle_service_dates_a_session_and_tells_the_page(pi, undated, monkeypatch):
    monkeypatch.setattr(service, "keep_dates", partial(date_keeper.keep_dates, check_s=0.001))
    idle = service.Service(Headset(), undated / "no settings", {})
    async with in_background(idle.run()):
        await until(lambda: idle._stamps)
        assert not past_session(undated).started
        pi.hear_the_time()
        await until(lambda: idle._box.history_revision)
        assert past_session(undated).started


async def test_a_session_that_can_never_be_dated_is_not_read_all_day(pi, undated, monkeypatch):
    pi.boot(-86400, has_timesync=False)
    looks, reads, state = [], [], date_keeper.clock_state
    monkeypatch.setattr(date_keeper, "clock_state", lambda: looks.append(0) or state())
    monkeypatch.setattr(stamping, "load_header", lambda folder: reads.append(folder) or {})
    async with in_background(date_keeper.keep_dates(pytest.fail, check_s=0)):
        await until(lambda: len(looks) > 9)
        assert reads == [undated]


async def test_a_service_that_stops_dates_what_it_can(pi, undated):
    async with in_background(date_keeper.keep_dates(pytest.fail)):
        await asyncio.sleep(0)
        pi.hear_the_time()
    assert past_session(undated).started


async def test_a_session_is_dated_before_the_box_is_switched_off(pi, undated, monkeypatch):
    errands = []
    box = service_box()
    box.host.appliance.run_errand = errands.append
    with stand_in_logind(monkeypatch) as logind:
        pi.hear_the_time()
        tap(box, "box", "off")
        await until(lambda: errands)
        async with in_background(errands[0]()):
            await until(lambda: logind.requests)
    assert past_session(undated).started
