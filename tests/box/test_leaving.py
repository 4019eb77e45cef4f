import asyncio
from types import SimpleNamespace

import pytest

from melodrive.appliance.installation import SEE_THE_LOG
from melodrive.box.state import Box
from melodrive.errors import MelodriveError
from melodrive.events import Ending, Summary
from tests.appliance.helpers import in_background, until
from tests.appliance.logind import stand_in_logind
from tests.support.box import frame_of, service_box, tap


@pytest.fixture
def logind(monkeypatch):
    with stand_in_logind(monkeypatch) as stand_in:
        yield stand_in


class Sitting:
    """A box whose session lasts until it is stopped, and then fades until it is let go."""

    def __init__(self):
        self.stops, self.has_faded = [], asyncio.Event()
        self.box = service_box(self._hold)
        self.appliance = self.box.host.appliance

    async def _hold(self, stop):
        self.stops.append(stop)
        await stop.wait()
        await self.has_faded.wait()
        return Summary(1.0, Ending.COMPLETED, 250, 0)

    async def ask(self, value):
        await until(lambda: self.stops)
        tap(self.box, "box", value)

    @property
    def frame(self):
        return frame_of(self.box)


@pytest.mark.parametrize(
    ("value", "method", "words"),
    [("off", "PowerOff", "you may pull the plug"), ("restart", "Reboot", "comes back")],
)
async def test_a_session_ends_before_the_system_is_asked(logind, value, method, words):
    box = Sitting()
    async with in_background(box.appliance.run()):
        await box.ask(value)
        await until(box.stops[0].is_set)
        await box.ask(value)
        assert (logind.requests, "Leave the plug in" in box.frame["hint"]) == ([], True)
        box.has_faded.set()
        await until(lambda: logind.requests)
        assert (words in box.frame["hint"], box.frame["action"]) == (True, None)
    assert logind.requests == [(method, False)]


@pytest.mark.parametrize("verdict", ["challenge", "no"])
async def test_a_refusal_is_explained_and_spares_the_session(logind, verdict):
    logind.verdict, box = verdict, Sitting()
    async with in_background(box.appliance.run()):
        await box.ask("off")
        await until(lambda: "does not permit" in box.frame["box"]["note"])
        assert (box.stops[0].is_set(), logind.requests) == (False, [])


@pytest.mark.parametrize(
    ("error", "words"),
    [
        ("org.freedesktop.DBus.Error.InteractiveAuthorizationRequired", "does not permit"),
        ("org.freedesktop.login1.OperationInProgress", "in progress already"),
    ],
)
async def test_after_a_late_refusal_the_box_goes_on(logind, error, words):
    logind.error, box = error, Sitting()
    box.has_faded.set()
    async with in_background(box.appliance.run()):
        await box.ask("off")
        await until(lambda: words in box.frame["box"]["note"])
        assert "plug" not in box.frame["hint"]
        box.appliance.start_session()
        await until(lambda: len(box.stops) == 2)


async def test_with_no_bus_it_says_so():
    box = Sitting()
    async with in_background(box.appliance.run()):
        await box.ask("restart")
        await until(lambda: "does not answer" in box.frame["box"]["note"])


def test_a_single_run_offers_nothing_of_the_box():
    assert "one session only" in tap(Box(), "box", "off")
    assert frame_of(Box())["box"] is None


@pytest.mark.parametrize("free_bytes", [10**8, 10**10])
def test_the_page_warns_before_the_card_is_full(monkeypatch, free_bytes):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=free_bytes))
    frame = Sitting().frame
    assert (
        ("make room" in str(frame["notices"])) == frame["box"]["lacks_room"] == (free_bytes < 1e9)
    )


@pytest.mark.parametrize(
    ("remedy", "shown"),
    [
        ("Switch the headset on", "Switch the headset on."),
        ("Run melodrive pair", "Run melodrive pair."),
        ("Please report this as a bug", "a file for a bug report."),
        (SEE_THE_LOG, "a file for a bug report."),
        ("Run: sudo rfkill unblock bluetooth", "which also has the log."),
    ],
)
def test_a_remedy_for_a_terminal_also_says_what_a_phone_can_do(remedy, shown):
    box = Sitting()
    with pytest.raises(MelodriveError), box.box.in_session(asyncio.Event()):
        raise MelodriveError("It failed", remedy)
    assert box.frame["outcome"][1].endswith(shown)
    assert "journalctl" not in str(box.frame)


def test_a_bug_in_a_session_is_shown():
    box = Sitting()
    with pytest.raises(KeyError), box.box.in_session(asyncio.Event()):
        raise KeyError
    assert "bug report" in box.frame["outcome"][1]
