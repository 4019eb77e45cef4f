"""Wires the appliance to its sessions and its live page."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import structlog

from melodrive.appliance import fallbacks
from melodrive.appliance.box import Box
from melodrive.appliance.bug_report import bug_report
from melodrive.appliance.date_keeper import keep_dates
from melodrive.appliance.desk import ServiceDesk
from melodrive.appliance.kept_log import KeptLog
from melodrive.appliance.loop import Appliance
from melodrive.appliance.own_model import train_own_model
from melodrive.appliance.page_keeper import keep_page
from melodrive.appliance.presence import Advertisements, OnOnce, Presence
from melodrive.audio.process import spare
from melodrive.ble.errors import LinkError
from melodrive.ble.radio import Radio
from melodrive.ble.system import system_radio
from melodrive.engine.guided import GuidedTakes, guided_program
from melodrive.engine.outputs import Outputs
from melodrive.engine.own_pace import remember_pace
from melodrive.engine.session import Session
from melodrive.events import Summary
from melodrive.session.actors import Consumer
from melodrive.session.layers import resolve
from melodrive.session.programs.program import PROGRAM_KEYS
from melodrive.settings import Settings
from melodrive.sources.headset import Headset, chosen_headset
from melodrive.sources.osc import OscStream
from melodrive.sources.table import Origin, chosen_origin
from melodrive.storage.choices import Choices, choices_path
from melodrive.storage.folder import data_path
from melodrive.storage.people import people_path
from melodrive.support.interrupts import stopping_on_signals
from melodrive.support.tasks import race
from melodrive.views.terminal.watching import terminal_consumers
from melodrive.views.web.menus import Menus, needs_pulse
from melodrive.views.web.page import Page
from melodrive.views.web.serving import serving

log = structlog.get_logger()

_NOT_FOR_GUIDED = (*PROGRAM_KEYS, "calibration_seconds", "duration", "bell_interval")


class Service:
    def __init__(
        self, origin: Origin, settings_path: Path | None, overrides: Mapping[str, Any]
    ) -> None:
        self._origin, self._overrides = origin, overrides
        self._file = fallbacks.ForgivingSettings(settings_path)
        self._stamps: list[object] = []
        self._log = KeptLog(data_path() / "log")
        presence: Presence = Advertisements(
            lambda: (self._radio(), self._headset()), osc_address=self._osc_address
        )
        if not isinstance(origin, Headset | OscStream):
            # A mistake on the command line is an error; there is nothing to wait for.
            Session(origin, resolve(overrides), Outputs())
            presence = OnOnce()
        self._appliance = Appliance(presence, self._hold_session)
        self._menus = Menus(Choices(choices_path()))
        # A headset that the command line names is not the page's to change.
        radio = self._radio if origin == Headset() else None
        self._desk = ServiceDesk(
            self._appliance, self._menus, radio, lambda: presence.obstacle, settings_path
        )
        self._page = Page(self._menus, self._desk, Box(self._appliance, self._bug_report))

    async def run(self) -> None:
        with self._log.keeping(), stopping_on_signals(self._appliance.shut_down):
            # Two of these with no stop between them tell of a pulled plug or a crash.
            log.info("The service has started")
            page = keep_page(self._settings_if_changed, partial(serving, self._page))
            async with spare.kept() if self._settings().audio != "none" else nullcontext():
                await race(page, keep_dates(self._outdate_history), self._appliance.run())
            log.info("The service has stopped")

    def _outdate_history(self) -> None:
        self._page.history_revision += 1

    async def _bug_report(self) -> str:
        shown = self._desk.shown()
        return await asyncio.to_thread(bug_report, self._log, self._menus.settings, shown)

    def _settings_if_changed(self) -> Settings:
        """For what is asked all day. Only the menus of a watched page depend on further files."""
        stamps = [_stamp(self._file.path), _stamp(people_path())]
        if stamps == self._stamps and not self._page.is_watched:
            return self._menus.settings
        self._stamps = stamps
        return self._settings()

    def _settings(self) -> Settings:
        self._desk.household.refresh()
        self._menus.configure(resolve(self._file.read(), self._overrides))
        self._log.hide(self._menus.settings)
        self._desk.troubles["settings"] = self._file.fault
        return self._menus.settings

    def _radio(self) -> Radio:
        return system_radio(self._settings_if_changed().adapter)

    def _headset(self) -> str:
        return chosen_headset(self._menus.settings)

    def _osc_address(self) -> int | str | None:
        origin = chosen_origin(self._origin, self._settings_if_changed())
        return origin.address if isinstance(origin, OscStream) else None

    def _tell(self, trouble: str) -> None:
        self._desk.troubles["session"] = trouble

    async def _hold_session(self, stop: asyncio.Event, consumers: Sequence[Consumer]) -> Summary:
        self._tell("")
        if not self._desk.wants_guided:
            return await self._hold_with_fallbacks(stop, consumers)
        self._desk.wants_guided = False
        try:
            return await self._hold_guided(stop, consumers)
        except LinkError:
            # The appliance tries again, and the wearer still expects the guide.
            self._desk.wants_guided = True
            raise

    async def _hold_with_fallbacks(
        self, stop: asyncio.Event, consumers: Sequence[Consumer]
    ) -> Summary:
        async def hold(settings: Settings) -> Summary:
            choices, person = self._menus.choices, self._menus.person
            with self._page.showing_session(stop):
                session = Session(self._origin, settings, Outputs(), person=person)
                summary = await self._show(session, consumers)
                self._page.outcome += remember_pace(choices, session.origin, summary)
            return summary

        settings = self._settings()
        # A strap that was paired once is not worn every day.
        if settings.heart_rate and needs_pulse(settings) and self._origin == Headset():
            settings = resolve({"headset_pulse": True}, settings)
        return await fallbacks.with_fallbacks(hold, settings, self._tell)

    async def _hold_guided(self, stop: asyncio.Event, consumers: Sequence[Consumer]) -> Summary:
        settings = resolve(self._settings(), dict.fromkeys(_NOT_FOR_GUIDED))
        program, takes = guided_program(task_first=True, phase_s=None), GuidedTakes()
        person = self._menus.person
        with self._page.showing_session(stop):
            session = Session(self._origin, settings, Outputs(), program=program, person=person)
            summary = await self._show(session, [*consumers, takes])
            self._page.outcome = ["Learning from the recording…"]
            task, _ = await asyncio.to_thread(takes.save, session, summary)
            headline, *details = await train_own_model(task.parent, person.model_path)
            self._page.outcome, self._page.details = [headline], details
        self._settings()
        return summary

    async def _show(self, session: Session, consumers: Sequence[Consumer]) -> Summary:
        folder = fallbacks.session_folder(self._tell)
        session.outputs = Outputs(
            session.settings.audio, record=bool(folder), folder=folder, waits_for_sound=True
        )
        with terminal_consumers(session) as watching:
            return await self._page.show(session, [*consumers, *watching])


def _stamp(path: Path) -> object:
    """Changes whenever the file does."""
    try:
        status = path.stat()
    except OSError as error:
        return error.errno
    return status.st_ino, status.st_size, status.st_ctime_ns, status.st_mtime_ns
