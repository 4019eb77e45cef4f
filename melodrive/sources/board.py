"""Any device that BrainFlow drives."""

import asyncio
import difflib
import platform
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field
from importlib import resources
from typing import Any

import numpy as np
import structlog

from melodrive.errors import MelodriveError
from melodrive.inputs.channel_choice import Signal
from melodrive.inputs.intake import Claim, Intake
from melodrive.inputs.rows import Rows
from melodrive.inputs.streams import asked_for
from melodrive.packets import Battery, Emit, LinkChanged, Samples, SourceMessage
from melodrive.settings import Settings
from melodrive.sources.opened import OpenedSource, Purpose
from melodrive.support.extras import needs_extra
from melodrive.support.text import reject_unknown_keys
from melodrive.support.wording import number_text

log = structlog.get_logger()

_POLL_S = 0.04
_SILENCE_S = 3.0
_RETRY_S = 1.0
_BATTERY_EVERY_S = 60
_BLUETOOTH_ADDRESS = re.compile(r"([0-9a-f]{2}:){5}[0-9a-f]{2}", re.IGNORECASE)
_PLAYBACK = "playback-file"
_REMEDY = (
    "Switch it on, and give what it needs: --board-port for a dongle, --board-address for "
    "Bluetooth or Wi-Fi, or --board-option KEY=VALUE"
)


@dataclass(frozen=True, slots=True)
class Board:
    """A board that BrainFlow can read.

    Args:
        name: Such as "cyton".
        port: A serial port, or a network port.
        address: A Bluetooth address, or an IP address.
        sites: Names for its electrodes, in order.
        options: Any other BrainFlowInputParams.
        rate_hz, unit: In place of what is measured, and of microvolts.

    Example:
        melodrive.run(melodrive.Board("cyton", port="/dev/ttyUSB0"))
    """

    name: str
    _: KW_ONLY
    port: str | int | None = None
    address: str | None = None
    sites: Sequence[str] = ()
    options: Mapping[str, str | int] = field(default_factory=dict)
    rate_hz: float | None = None
    unit: str | None = None


def open_board(board: Board, settings: Settings, _: Purpose) -> OpenedSource:
    return OpenedSource(_BoardSource(board, settings), now=time.monotonic)


def load_brainflow() -> Any:
    try:
        with needs_extra("board"):
            from brainflow import board_shim
        # On Python 3.11 its own search for its library fails, and falls back on pkg_resources,
        # which setuptools no longer has.
        board_shim.files = lambda _: resources.files("brainflow")
        board_shim.BoardShim.disable_board_logger()
    except (OSError, MelodriveError) as error:
        if platform.system() == "Linux" and platform.machine().startswith(("aarch64", "arm")):
            raise MelodriveError(
                "BrainFlow cannot load: its package has no library for a Pi's ARM processor",
                "Build BrainFlow from source here, or run it on a PC and send its signal by OSC or "
                "LSL, as docs/reference/boards.md describes",
            ) from error
        if isinstance(error, MelodriveError):
            raise
        raise MelodriveError(f"BrainFlow cannot load: {error}", "Install it again") from error
    return board_shim


def _number_of(name: object, brainflow: Any) -> int:
    def plain(text: object) -> str:
        return re.sub("[ _]", "-", str(text).lower()).replace("-board", "")

    numbers = {
        plain(each.name): int(each) for each in brainflow.BoardIds if each.name != "NO_BOARD"
    }
    numbers |= {"playback": numbers[_PLAYBACK]}
    for key, number in numbers.items():
        if plain(name) in (key, str(number)):
            return number
    likely = difflib.get_close_matches(plain(name), numbers) or sorted(numbers)
    raise MelodriveError(f"BrainFlow has no board {name!r}", f"Try one of: {', '.join(likely)}")


def _parameters(board: Board, brainflow: Any) -> Any:
    parameters, values = brainflow.BrainFlowInputParams(), dict(board.options)
    if board.port is not None:
        values["ip_port" if str(board.port).isdecimal() else "serial_port"] = board.port
    if board.address:
        is_bluetooth = _BLUETOOTH_ADDRESS.fullmatch(board.address)
        values["mac_address" if is_bluetooth else "ip_address"] = board.address
    reject_unknown_keys(values, vars(parameters), "--board-option")
    for key, value in values.items():
        kind = type(getattr(parameters, key))
        try:
            typed = _number_of(value, brainflow) if key == "master_board" else kind(value)
        except ValueError as error:
            raise MelodriveError(f"{key} cannot be {value!r}", "Give a whole number") from error
        setattr(parameters, key, typed)
    return parameters


def _claim(board: Board, layout: Mapping[str, Any]) -> Claim:
    if not (count := len(layout.get("eeg_channels", ()))):
        raise MelodriveError(f"The board {board.name} has no EEG channels", "Choose another")
    sites = board.sites.split(",") if isinstance(board.sites, str) else list(board.sites)
    if len(sites) > count:
        raise MelodriveError(f"The board {board.name} has {count} channels", "Name no more sites")
    # Where some are named, BrainFlow's guess at the others is no longer to be trusted.
    names = sites or [each for each in layout.get("eeg_names", "").split(",") if each][:count]
    names += [f"ch{number + 1}" for number in range(len(names), count)]
    signals = [Signal(at, name.strip(" -"), "uV", True) for at, name in enumerate(names)]
    rates_hz = (float(layout["sampling_rate"]),)
    subject = f"The board {board.name}"
    return Claim(subject, signals, rates_hz, "brainflow", layout.get("name"), is_scaled=True)


class _BoardSource:
    def __init__(self, board: Board, settings: Settings) -> None:
        self._brainflow = brainflow = load_brainflow()
        self._name, self._settings = board.name, settings
        number, parameters = _number_of(board.name, brainflow), _parameters(board, brainflow)
        self._is_playback = number == brainflow.BoardIds.PLAYBACK_FILE_BOARD
        try:
            self._shim = brainflow.BoardShim(number, parameters)
            self._layout = brainflow.BoardShim.get_board_descr(self._shim.get_board_id())
        except brainflow.BrainFlowError as error:
            raise MelodriveError(
                f"The board {board.name} does not know which board it stands for",
                "Give --board-option master_board=NAME",
            ) from error
        asked = asked_for(settings.channels, board.rate_hz, board.unit)
        self._intake = Intake(_claim(board, self._layout), asked, settings.absence_timeout)
        self._heard_s = self._battery_due_s = 0.0

    async def run(self, emit: Emit) -> None:
        self._heard_s = time.monotonic()
        while True:
            starting = asyncio.ensure_future(asyncio.to_thread(self._start))
            try:
                await asyncio.shield(starting)
                await self._pass_on(emit)
            except self._brainflow.BrainFlowError as error:
                if not self._intake.info:
                    cause = f"The board {self._name} did not start ({error})"
                    raise MelodriveError(cause, _REMEDY) from error
            finally:
                # A thread cannot be cancelled, and a board that is left streaming stays busy.
                await asyncio.gather(starting, return_exceptions=True)
                await asyncio.to_thread(self._release)
            if not self._intake.info:
                raise MelodriveError(f"No samples came from the board {self._name}", _REMEDY)
            absent_s = time.monotonic() - self._heard_s
            if self._is_playback or absent_s > self._settings.absence_timeout:
                return
            await asyncio.sleep(_RETRY_S)

    def _start(self) -> None:
        self._shim.prepare_session()
        self._shim.start_stream()

    def _release(self) -> None:
        with suppress(self._brainflow.BrainFlowError):
            self._shim.release_session()

    async def _pass_on(self, emit: Emit) -> None:
        """Return when the board has fallen silent."""
        deadline_s = time.monotonic() + self._settings.connect_timeout
        while (table := self._shim.get_board_data()).size or time.monotonic() < deadline_s:
            if table.size:
                self._heard_s = time.monotonic()
                deadline_s = self._heard_s + _SILENCE_S
                for message in self._messages(table):
                    await emit(message)
            await asyncio.sleep(_POLL_S)
        for message in self._intake.interrupt():
            if isinstance(message, LinkChanged) and not message.connected:
                if self._is_playback:
                    break
                log.warning(f"The board {self._name} has stopped; trying again")
            await emit(message)

    def _messages(self, table: Samples) -> Iterator[SourceMessage]:
        layout = self._layout
        stamps_s, numbers, markers = (
            table[layout[f"{name}_channel"]] for name in ("timestamp", "package_num", "marker")
        )
        rows = Rows.of(table[layout["eeg_channels"]], self._heard_s, stamps_s, numbers)
        self._intake.mark((int(at), number_text(markers[at])) for at in np.flatnonzero(markers))
        yield from self._intake.take(rows, [time.monotonic() - time.time()])
        is_due = self._intake.info and self._heard_s >= self._battery_due_s
        if is_due and "battery_channel" in layout:
            self._battery_due_s = self._heard_s + _BATTERY_EVERY_S
            percent = float(table[layout["battery_channel"], -1])
            yield Battery(percent if 0 < percent <= 100 else None)
