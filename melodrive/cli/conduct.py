"""Wires a source to the chain and the chain to its outputs."""

import asyncio
import errno
import os
import signal
import sys
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import AsyncExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import click
import structlog

from melodrive.audio.player import open_player
from melodrive.audio.scene import load_scene
from melodrive.errors import MelodriveError
from melodrive.origins import Opened
from melodrive.session.actors import Sink
from melodrive.session.chain import Chain
from melodrive.session.messages import Summary
from melodrive.session.music import Music, Score
from melodrive.session.sonification import live_commands
from melodrive.settings import LIVE_DURATION_S
from melodrive.sources.replay import RecordingSource
from melodrive.storage import folder as layout
from melodrive.storage.event_log import STANDARD_OUTPUT, EventLog
from melodrive.storage.recorder import Recorder
from melodrive.views.narration import Narration, outcome

log = structlog.get_logger()


@dataclass(slots=True)
class Outputs:
    audio: str = "none"
    events: str | None = None
    folder: Path | None = None
    record: bool = False
    #: With no sound card, wait for one instead of writing a WAV.
    waits_for_sound: bool = False
    #: Set once the session has opened its audio.
    wav: Path | None = None

    def spare(self, source_file: Path | str | None) -> None:
        """Refuse to write over the file that is being read."""
        wav = self.audio if self.audio.lower().endswith(".wav") else None
        for flag, target in (("--events", self.events), ("--audio", wav)):
            if source_file and target and layout.would_harm(Path(target), Path(source_file)):
                raise MelodriveError(f"{target} is the recording", f"Give {flag} another file")


def conduct_and_report(opened: Opened, outputs: Outputs, more_sinks: Sequence[Sink] = ()) -> None:
    async def main() -> Summary:
        stop = asyncio.Event()
        with stopping_on_signals(stop.set):
            return await conduct(opened, outputs, stop, more_sinks)

    lines = outcome(asyncio.run(main()))
    if outputs.wav and outputs.wav.exists():
        lines.append(f"Sound: {outputs.wav}")
    if outputs.folder and outputs.folder.exists():
        lines.append(f"Saved in {outputs.folder}")
    if outputs.events != STANDARD_OUTPUT:
        click.echo("\n".join(lines))


@contextmanager
def stopping_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    """The first Ctrl-C or SIGTERM asks for a clean stop; a second Ctrl-C does not wait for it."""
    loop = asyncio.get_running_loop()
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)

    def on_signal(number: int) -> None:
        stop()
        if number == signal.SIGINT:
            loop.remove_signal_handler(signal.SIGINT)
            signal.signal(signal.SIGINT, signal.SIG_DFL)

    for number in numbers:
        # Under nohup, a hang-up is meant to be ignored.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            loop.add_signal_handler(number, on_signal, number)
    try:
        yield
    finally:
        for number in numbers:
            loop.remove_signal_handler(number)


async def conduct(
    opened: Opened, outputs: Outputs, stop: asyncio.Event, more_sinks: Sequence[Sink] = ()
) -> Summary:
    async with AsyncExitStack() as stack:
        # Opened first to be closed last: no server holds up the fade or the files.
        uploader = _open_uploader(stack, opened)
        recorder = _open_recorder(stack, opened, outputs) if outputs.record else None
        music = await _open_music(stack, opened, outputs) if outputs.audio != "none" else None
        if recorder and opened.plan.live and outputs.audio == "auto":
            recorder.expendable = outputs.wav
        # The music comes first, because sinks are served in order.
        sinks: list[Sink] = [sink for sink in (music, recorder, uploader, *more_sinks) if sink]
        if outputs.events:
            events = EventLog.open(outputs.events)
            stack.push_async_callback(_close, events.file.close, events.file.name, opened)
            sinks.append(events)
        if opened.plan.live:
            sinks.append(Narration())
        if sys.stderr.isatty() and not (outputs.events == STANDARD_OUTPUT and sys.stdout.isatty()):
            from melodrive.views.status import Status

            sinks.append(stack.enter_context(Status()))
        return await Chain(opened.source, opened.settings, opened.plan, sinks).run(stop)


def _open_uploader(stack: AsyncExitStack, opened: Opened) -> Sink | None:
    if not opened.settings.upload:
        return None
    from melodrive.storage.upload.server import Server
    from melodrive.storage.upload.uploader import Uploader

    server = Server(opened.settings.upload, opened.settings.upload_token)
    uploader = Uploader(
        server, opened.settings.index, lambda: getattr(opened.source, "details", {})
    )
    stack.push_async_callback(uploader.close)
    return uploader


def _open_recorder(stack: AsyncExitStack, opened: Opened, outputs: Outputs) -> Recorder:
    settings = opened.settings.without_secrets()
    if opened.plan.live:
        settings["duration"] = opened.settings.duration or LIVE_DURATION_S
    outputs.folder = layout.claim(outputs.folder)
    recorder = Recorder(outputs.folder, settings, raw=opened.raw)

    def discard_if_empty() -> None:
        if not recorder.has_signal:
            recorder.discard()
            outputs.folder = None
            outputs.wav = outputs.wav if outputs.wav and outputs.wav.exists() else None

    stack.callback(discard_if_empty)
    stack.push_async_callback(_close, recorder.close, str(recorder.folder), opened)
    return recorder


async def _open_music(stack: AsyncExitStack, opened: Opened, outputs: Outputs) -> Music | None:
    fallback = None
    if outputs.folder and not outputs.waits_for_sound:
        fallback = outputs.folder / layout.AUDIO
    scene = None if opened.plan.sonifies else load_scene(opened.settings.scene)
    try:
        player = await open_player(
            outputs.audio, scene, max_level=opened.settings.max_level, fallback_wav=fallback
        )
    except MelodriveError as error:
        # The audio process reports in words. With no room for the folder, it finds no folder.
        is_fallback = fallback is not None and str(fallback) in error.cause
        if not opened.plan.live or not (is_fallback or os.strerror(errno.ENOSPC) in error.cause):
            raise
        log.warning(f"{error.cause}. The session goes on without sound", remedy=error.remedy)
        return None
    score = Score(pulses=opened.settings.artifact_pulses)
    music = Music(player, live_commands if opened.plan.sonifies else score.follow)

    async def close() -> None:
        with _forgiven_if_live(opened):
            await player.close(music.t)

    stack.push_async_callback(close)
    outputs.wav = player.wav
    if isinstance(opened.source, RecordingSource):
        opened.source.real_time = player.wav is None
    return music


async def _close(close: Callable[[], Awaitable[OSError | None]], name: str, opened: Opened) -> None:
    with _forgiven_if_live(opened):
        if failure := await close():
            cause = f"{name} is incomplete: {failure.strerror}"
            raise MelodriveError(cause, "Free some disk space")


@contextmanager
def _forgiven_if_live(opened: Opened) -> Iterator[None]:
    """A live session was for the listener, and took place; a replay was for its files."""
    try:
        yield
    except MelodriveError as error:
        if not opened.plan.live:
            raise
        log.warning(error.cause, remedy=error.remedy)
