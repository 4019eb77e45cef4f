"""Fills the cache of decoded sounds ahead of a session."""

import asyncio
import socket
from collections.abc import Sequence
from contextlib import suppress

from melodrive.audio.cache import Cache
from melodrive.audio.process import cache_path, child_environment
from melodrive.audio.sounds import Sound
from melodrive.audio.supply import DECODER, Fill, framed


async def fill_cache(sounds: Sequence[Sound]) -> None:
    """Return when all that has room is there. Cancelling ends the decoder."""
    if not await asyncio.to_thread(Cache(cache_path()).missing, sounds):
        return
    ours, theirs = socket.socketpair()
    with ours, theirs:
        decoder = await asyncio.create_subprocess_exec(
            *DECODER, cache_path(), stdin=theirs.fileno(), env=child_environment(), process_group=0
        )
        ours.sendall(framed(Fill(sounds)))
    try:
        await decoder.wait()
    finally:
        with suppress(ProcessLookupError):
            decoder.kill()
        await decoder.wait()
