"""Where a value of `audio` leads: to one of ALSA's devices, or to one sink of a sound server."""

import asyncio
from contextlib import suppress

from melodrive.audio.commands import Request
from melodrive.audio.process import AudioProcess, OutputError
from melodrive.audio.sinks import (
    DEFAULT_NAMES,
    AudioOutput,
    SoundServerError,
    find_sink,
    list_sinks,
)

NO_SPEAKER = "There is no speaker, so sound goes to a dummy output"
CONNECT_ONE = "Connect a USB sound card or a Bluetooth speaker"
_POLL_S = 1.0


async def start_on(output: str, request: Request) -> AudioProcess:
    """Start a child on an output. Part of a name is tried on ALSA's devices before the sinks."""
    sinks: list[AudioOutput] = []
    if output.casefold() not in DEFAULT_NAMES:
        with suppress(SoundServerError):
            sinks = await list_sinks()
    if not (sink := find_sink(sinks, output, in_part=False)):
        try:
            return await AudioProcess.start(request._replace(device=output))
        except OutputError as error:
            if not sinks:
                raise
            if not (sink := find_sink(sinks, output)):
                names = ", ".join(each.description for each in sinks)
                remedy = f"{error.remedy}. The sound server has: {names}"
                raise OutputError(error.cause, remedy) from error
    child = await AudioProcess.start(request._replace(device="auto", sink=sink.name))
    child.sink, child.outputs = sink, [sink.description]
    return child


async def watch_sink(sink: AudioOutput) -> None:
    """Raise once it has been unplugged, as the server then moves its sound elsewhere unasked."""
    while True:
        await asyncio.sleep(_POLL_S)
        # A server that is lost stalls the child, which is noticed anyway.
        with suppress(SoundServerError):
            if sink.serial not in {each.serial for each in await list_sinks()}:
                raise OutputError(f"{sink.description} has gone", "Connect it again")


async def why_unheard(output: str, sinks: list[AudioOutput] | None = None) -> str | None:
    """What the sound server knows against hearing this output."""
    if output == "none" or output.lower().endswith(".wav"):
        return None
    try:
        sinks = await list_sinks() if sinks is None else sinks
    except SoundServerError:
        return None
    if not sinks:
        return f"{NO_SPEAKER}. {CONNECT_ONE}."
    sink = find_sink(sinks, output)
    return f"{sink.fault}." if sink and sink.fault else None
