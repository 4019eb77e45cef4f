"""Decodes the next session's sounds while the box waits, so that the session need not."""

import asyncio
from contextlib import suppress

from melodrive.audio.arranging import sounds_in
from melodrive.audio.clips import RECORDINGS, speech_in
from melodrive.audio.filling import fill_cache
from melodrive.audio.scene import load_scene
from melodrive.audio.sounds import Sound
from melodrive.box.state import Box
from melodrive.errors import MelodriveError
from melodrive.support.tasks import race

_CHECK_S = 5.0


async def keep_cache_filled(box: Box, *, check_s: float = _CHECK_S) -> None:
    """Run until cancelled. It looks again when the scene changes, and after each session."""
    filled_for = None

    def wanted() -> tuple[str, int] | None:
        is_heard = box.menus.settings.audio != "none"
        return (box.menus.scene, box.sessions) if is_heard and not box.sitting else None

    async def until_outdated(purpose: object) -> None:
        while wanted() == purpose:  # noqa: ASYNC110 - the settings are files, and tell nobody
            await asyncio.sleep(check_s)

    while True:
        await until_outdated(filled_for)
        if filled_for := wanted():
            # A faulty scene is reported by the session that tries it.
            with suppress(MelodriveError, OSError):
                sounds = await asyncio.to_thread(_sounds_for, filled_for[0])
                await race(fill_cache(sounds), until_outdated(filled_for))


def _sounds_for(scene: str) -> list[Sound]:
    return [*sounds_in(load_scene(scene)), *map(speech_in, sorted(RECORDINGS.glob("*.ogg")))]
