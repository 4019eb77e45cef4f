"""Writes a session folder as the session goes."""

import asyncio
import dataclasses
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import structlog

from melodrive.errors import MelodriveError
from melodrive.session.events import LOGGED, to_event, to_json
from melodrive.session.messages import Block, Calibrated, Message
from melodrive.storage import folder as layout
from melodrive.storage.append import AppendFile
from melodrive.stream import Notification, StreamInfo

log = structlog.get_logger()


class Recorder:
    """A headset's signal is kept as its raw capture, and any other as samples."""

    def __init__(self, folder: Path, settings: Mapping[str, Any], *, raw: bool) -> None:
        self.folder = folder
        self.wants = (*LOGGED, StreamInfo, Calibrated, Notification if raw else Block)
        self.has_signal = False
        self._files: dict[str, AppendFile | None] = {}
        self._unwritten: defaultdict[str, list[bytes]] = defaultdict(list)
        header = {
            "version": layout.FORMAT_VERSION,
            "melodrive": version("melodrive"),
            "started": datetime.now().astimezone().isoformat(timespec="seconds"),
            "settings": dict(settings),
        }
        self._add_json(layout.HEADER, header)

    async def handle(self, batch: Sequence[Message]) -> None:
        for message in batch:
            match message:
                case Notification():
                    self._unwritten[layout.CAPTURE].append(layout.capture_line(message))
                case Block():
                    block = layout.sample_block(message.first_sample, message.samples_uv)
                    self._unwritten[layout.SAMPLES].append(block)
                case StreamInfo():
                    self.has_signal = True
                    self._add_json(layout.STREAM, dataclasses.asdict(message))
                case Calibrated():
                    span = {"start": message.started_t, "end": message.t}
                    self._add_json(layout.CALIBRATION, {**span, **message.parameters})
                case _:
                    self._add_json(layout.EVENTS, to_event(message))
        # Events go last, so that the log never tells of signal that the folder lacks.
        for name in sorted(self._unwritten, key=lambda name: name == layout.EVENTS):
            records = b"".join(self._unwritten.pop(name))
            if file := await self._file(name):
                await file.append(records)

    async def close(self) -> OSError | None:
        """Return the reason if the folder is incomplete."""
        failures = [await file.close() for file in self._files.values() if file]
        if None in self._files.values():
            failures.append(OSError(0, "Some of its files could not be made"))
        return next(filter(None, failures), None)

    def discard(self) -> None:
        """Remove the folder of a session that never had any signal."""
        for name in (*self._files, layout.AUDIO):
            (self.folder / name).unlink(missing_ok=True)
        with suppress(OSError):
            self.folder.rmdir()

    def _add_json(self, name: str, value: Any) -> None:
        self._unwritten[name].append(to_json(value).encode() + b"\n")

    async def _file(self, name: str) -> AppendFile | None:
        if name not in self._files:
            try:
                self._files[name] = await asyncio.to_thread(AppendFile.create, self.folder / name)
                await asyncio.to_thread(layout.sync_entries, self.folder)
            except MelodriveError as error:
                log.warning(f"{error.cause}. The session goes on")
                self._files[name] = None
        return self._files[name]
