"""Any device that BrainFlow drives."""

import asyncio
import difflib
import platform
import re
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field
from importlib import resources
from itertools import pairwise
from typing import Any

import numpy as np
import structlog

from melodrive.errors import MelodriveError
from melodrive.indices.interface import IndexMethod
from melodrive.inputs.counters import LiveCounter
from melodrive.inputs.streams import stream_info
from melodrive.packets import Battery, Emit, LinkChanged, Marker, Packet, Samples, StreamInfo
from melodrive.settings import Settings
from melodrive.sources.opened import OpenedSource
from melodrive.support.extras import needs_extra
from melodrive.support.text import reject_unknown_keys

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

    Example:
        melodrive.run(melodrive.Board("cyton", port="/dev/ttyUSB0"))
    """

    name: str
    _: KW_ONLY
    port: str | int | None = None
    address: str | None = None
    sites: Sequence[str] = ()
    options: Mapping[str, str | int] = field(default_factory=dict)


def open_board(board: Board, settings: Settings, _: IndexMethod | None) -> OpenedSource:
    return OpenedSource(_BoardSource(board, settings))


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
                "Build BrainFlow from source here, or run it on a PC and use --lsl",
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


def _stream_info(board: Board, layout: Mapping[str, Any]) -> StreamInfo:
    if not (count := len(layout.get("eeg_channels", ()))):
        raise MelodriveError(f"The board {board.name} has no EEG channels", "Choose another")
    sites = board.sites.split(",") if isinstance(board.sites, str) else list(board.sites)
    if len(sites) > count:
        raise MelodriveError(f"The board {board.name} has {count} channels", "Name no more sites")
    # Where some are named, BrainFlow's guess at the others is no longer to be trusted.
    names = sites or [each for each in layout.get("eeg_names", "").split(",") if each][:count]
    names += [f"ch{number + 1}" for number in range(len(names), count)]
    subject = f"The board {board.name}"
    return stream_info(subject, layout["sampling_rate"], names, "brainflow", layout.get("name"))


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
        self._info = _stream_info(board, self._layout)
        self._next_sample = 0
        self._heard_s = self._battery_due_s = 0.0

    async def run(self, emit: Emit) -> None:
        self._heard_s = time.monotonic()
        while True:
            starting = asyncio.ensure_future(asyncio.to_thread(self._start))
            try:
                await asyncio.shield(starting)
                await self._pass_on(emit)
            except self._brainflow.BrainFlowError as error:
                if not self._next_sample:
                    cause = f"The board {self._name} did not start ({error})"
                    raise MelodriveError(cause, _REMEDY) from error
            finally:
                # A thread cannot be cancelled, and a board that is left streaming stays busy.
                await asyncio.gather(starting, return_exceptions=True)
                await asyncio.to_thread(self._release)
            if not self._next_sample:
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
        counter, is_up = LiveCounter(self._info.rate_hz), False
        waiting: Samples | None = None
        deadline_s = time.monotonic() + self._settings.connect_timeout
        while (rows := self._shim.get_board_data()).size or time.monotonic() < deadline_s:
            rows = rows if waiting is None else np.hstack([waiting, rows])
            numbers = rows[self._layout["package_num_channel"]]
            rows, waiting = np.split(rows, [counter.settled(numbers)], axis=1)
            if rows.size:
                lost = counter.lost_before(numbers[: rows.shape[1]])
                if not is_up:
                    is_up, lost[0] = True, await self._on_first_rows(rows.shape[1], emit)
                self._heard_s = time.monotonic()
                deadline_s = self._heard_s + _SILENCE_S
                await self._emit_rows(rows, lost, emit)
            await asyncio.sleep(_POLL_S)
        if is_up and not self._is_playback:
            log.warning(f"The board {self._name} has stopped; trying again")
            await emit(LinkChanged(connected=False))

    async def _on_first_rows(self, count: int, emit: Emit) -> int:
        """Return how many samples the outage before them lasted."""
        outage = round((time.monotonic() - self._heard_s) * self._info.rate_hz) - count
        if not self._next_sample:
            await emit(self._info)
        await emit(LinkChanged(connected=True))
        return max(0, outage) if self._next_sample else 0

    async def _emit_rows(self, rows: Samples, lost: np.ndarray, emit: Emit) -> None:
        layout, count = self._layout, rows.shape[1]
        samples_uv = rows[layout["eeg_channels"]]
        samples_uv[~np.isfinite(samples_uv)] = np.nan
        numbers = self._next_sample + np.arange(count) + np.cumsum(lost)
        self._next_sample = int(numbers[-1]) + 1
        for start, stop in pairwise(sorted({0, *np.flatnonzero(lost).tolist(), count})):
            first = int(numbers[start])
            taken_s = self._heard_s - (self._next_sample - first) / self._info.rate_hz
            await emit(Packet(samples_uv[:, start:stop], first, taken_s, int(lost[start])))
        markers = rows[layout["marker_channel"]]
        for at in np.flatnonzero(markers):
            await emit(Marker(int(numbers[at]), f"{markers[at]:g}"))
        if "battery_channel" in layout and self._heard_s >= self._battery_due_s:
            self._battery_due_s = self._heard_s + _BATTERY_EVERY_S
            percent = float(rows[layout["battery_channel"], -1])
            await emit(Battery(percent if 0 < percent <= 100 else None))
