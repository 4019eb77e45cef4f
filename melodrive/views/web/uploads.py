"""The route by which a phone adds a file to the library."""

import asyncio
import os
from typing import IO

from aiohttp import web

from melodrive.box.state import Box
from melodrive.errors import MelodriveError
from melodrive.storage import library

_PIECE_BYTES = 1 << 18
# Much that waits to be written would hold up a session's own files.
_SYNC_BYTES = 1 << 22
# In a session it is held to half a megabyte a second, which spares the card and the shared radio.
_SESSION_S_PER_BYTE = 2e-6
_STALLED_S = 60.0


class Uploads:
    def __init__(self, box: Box) -> None:
        self._box, self._turn = box, asyncio.Lock()

    def routes(self) -> list[web.RouteDef]:
        return [web.put(f"/library/{{shelf:{'|'.join(library.Shelf)}}}", self._add)]

    async def _add(self, request: web.Request) -> web.Response:
        shelf, name = library.Shelf(request.match_info["shelf"]), request.query.get("name", "")
        # aiohttp would unpack it, to any size.
        if request.content_length is None or "Content-Encoding" in request.headers:
            raise web.HTTPLengthRequired(text="Send the file as it is, with its length.")
        try:
            async with self._turn:
                with library.adding(shelf, name, request.content_length) as draft:
                    await self._receive(request, draft)
                    await asyncio.to_thread(library.check_is_sound, draft, name)
        except MelodriveError as error:
            raise web.HTTPConflict(text=str(error)) from error
        self._box.menus.refresh()
        return web.Response(status=201)

    async def _receive(self, request: web.Request, draft: IO[bytes]) -> None:
        synced_bytes = 0
        while piece := await _next_piece(request):
            await asyncio.to_thread(draft.write, piece)
            if draft.tell() - synced_bytes > _SYNC_BYTES:
                synced_bytes = await asyncio.to_thread(_sync, draft)
            if self._box.sitting:
                await asyncio.sleep(len(piece) * _SESSION_S_PER_BYTE)
        await asyncio.to_thread(_sync, draft)


async def _next_piece(request: web.Request) -> bytes:
    try:
        return await asyncio.wait_for(request.content.read(_PIECE_BYTES), _STALLED_S)
    except TimeoutError as error:
        raise MelodriveError("The upload broke off", "Try again, with the phone awake") from error


def _sync(draft: IO[bytes]) -> int:
    draft.flush()
    os.fsync(draft.fileno())
    return draft.tell()
