"""The parent's handle on one audio process.

A request and then commands go down its standard input. Reports come up its standard output, as
one JSON value a line. The first report says that it has loaded, and the second that it is ready,
or why not. The rest are heartbeats or a failure.
"""

import asyncio
import json
import os
import signal
import sys
from asyncio.subprocess import DEVNULL, PIPE, Process
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import platformdirs

from melodrive.audio.commands import Command, Finish, Request, encode
from melodrive.audio.sinks import AudioOutput
from melodrive.errors import DiskFullError, MelodriveError, WriteError
from melodrive.support.tasks import race

START_TIMEOUT_S = 60.0
_POLL_S = 1.0
# An idle sink takes one buffer and then nothing until it has woken, which can take seconds.
_WAKING_REPORTS, _WAKING_FACTOR = 2, 3
_CHECK_SOUND = "Check the sound system, or render to a WAV file"


def cache_path() -> Path:
    """Where decoded sounds are kept."""
    return platformdirs.user_cache_path("melodrive") / "sounds"


def child_environment() -> dict[str, str]:
    return os.environ | {"PYO_GUI_WX": "0", "OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1"}


class OutputError(MelodriveError):
    """The output is absent, or the process that played to it died or stalled."""


class StallError(OutputError):
    """The process has made no sound for a while, but lives and may go on."""


_FAILURES = {kind.__name__: kind for kind in (OutputError, WriteError, DiskFullError)}


class AudioProcess:
    """A child that runs melodrive.audio.child."""

    def __init__(self, process: Process) -> None:
        assert process.stdin is not None
        assert process.stdout is not None
        self._process, self._stdin, self._stdout = process, process.stdin, process.stdout
        self.pid = process.pid
        self.outputs: list[str] = []
        #: Set if it was sent to one sink, whichever the server prefers.
        self.sink: AudioOutput | None = None
        self._has_loaded = False

    @staticmethod
    async def start(request: Request) -> "AudioProcess":
        """Give a child its request, and wait until it is ready."""
        child = await spare.take()
        try:
            child._stdin.write(encode(request._replace(cache=cache_path())))
            await child.loaded()
            child.outputs = (await child._next_report(START_TIMEOUT_S))["outputs"]
        except BaseException:
            await child.kill()
            raise
        return child

    @property
    def is_alive(self) -> bool:
        return self._process.returncode is None

    async def loaded(self) -> None:
        """Wait until it has imported all that it needs."""
        if not self._has_loaded:
            await self._next_report(START_TIMEOUT_S)
            self._has_loaded = True

    def send(self, command: Command | Finish) -> None:
        """Write a command without waiting; a dead child loses it."""
        if not self._stdin.is_closing():
            self._stdin.write(encode(command))

    async def drain(self) -> None:
        """Wait until the child has caught up or died."""
        with suppress(ConnectionError):
            await self._stdin.drain()

    async def watch(self, stall_s: float, *, is_replaceable: bool = False) -> None:
        """Return when the child has finished; raise if it fails, dies or stalls.

        One that is replaceable may recover for as long as its replacement takes to load.
        """
        try:
            for timeout_s in chain([_WAKING_FACTOR * stall_s] * _WAKING_REPORTS, repeat(stall_s)):
                try:
                    report = await self._next_report(timeout_s)
                except StallError:
                    report = await self._report_before_a_spare_loads() if is_replaceable else {}
                    if not report:
                        raise
                if "finished" in report:
                    return
        finally:
            await self.kill()

    async def kill(self) -> None:
        """End the child at once and reap it."""
        if self.is_alive:
            # Process.kill would reap a child that has just exited, behind asyncio's back.
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)
        await self._stdout.read()
        await self._process.wait()
        self._stdin.close()
        spare.renew()

    async def _report_before_a_spare_loads(self) -> dict[str, Any]:
        """A machine that is busy enough to stall a child may take far longer to load another."""
        report: dict[str, Any] = {}

        async def listen() -> None:
            report.update(await self._next_report(START_TIMEOUT_S))

        await race(listen(), spare.load())
        if report:
            await spare.dismiss()
        return report

    async def _next_report(self, timeout_s: float) -> dict[str, Any]:
        line = await self._next_line(timeout_s)
        if not line.endswith(b"\n"):
            raise OutputError("The audio process died", _CHECK_SOUND)
        report: dict[str, Any] = json.loads(line)
        if "cause" in report:
            kind = _FAILURES.get(report["kind"], MelodriveError)
            raise kind(report["cause"], report["remedy"])
        return report

    async def _next_line(self, timeout_s: float) -> bytes:
        # Many short waits, so that a pause of the parent is not blamed on the child.
        for _ in range(round(timeout_s / _POLL_S)):
            with suppress(TimeoutError):
                async with asyncio.timeout(_POLL_S):
                    return await self._stdout.readline()
        raise StallError(f"The audio process stalled for {timeout_s:g} s", _CHECK_SOUND)


class Spare:
    """A child that is launched ahead of its request, since loading takes a Pi many seconds."""

    def __init__(self) -> None:
        self._launching: asyncio.Task[AudioProcess] | None = None
        self._is_kept = False

    @asynccontextmanager
    async def kept(self) -> AsyncIterator[None]:
        """Have one waiting whenever no other is at work."""
        self._is_kept = True
        self.renew()
        try:
            yield
        finally:
            self._is_kept = False
            await self.dismiss()

    def renew(self) -> None:
        if self._is_kept:
            self._launch()

    async def load(self) -> None:
        """Return when there is one that has loaded."""
        child = await asyncio.shield(self._launch())
        await child.loaded()

    async def take(self) -> AudioProcess:
        """Hand over the one that waits, or else a new one."""
        waiting, self._launching = self._launching, None
        child = await waiting if waiting else None
        return child if child and child.is_alive else await _new_child()

    async def dismiss(self) -> None:
        """End the one that waits, unless one is to be kept."""
        if self._launching and not self._is_kept:
            waiting, self._launching = self._launching, None
            with suppress(OSError):
                await (await waiting).kill()

    def _launch(self) -> asyncio.Task[AudioProcess]:
        if self._launching is None:
            self._launching = asyncio.create_task(_new_child())
        return self._launching


async def _new_child() -> AudioProcess:
    process = await asyncio.create_subprocess_exec(
        # -P keeps a stray numpy.py in the user's folder from being imported.
        *(sys.executable, "-P", "-m", "melodrive.audio.child"),
        stdin=PIPE,
        stdout=PIPE,
        stderr=DEVNULL,
        env=child_environment(),
        # Ctrl-C is for the parent, which then ends the music gently.
        start_new_session=True,
    )
    return AudioProcess(process)


spare = Spare()
