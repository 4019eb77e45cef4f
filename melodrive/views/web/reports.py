"""The routes of past sessions. The work is the worker's; only its bytes pass through here."""

import asyncio
import json
import os
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from urllib.parse import quote

from aiohttp import web

from melodrive.errors import MelodriveError
from melodrive.support.documents import parse_json
from melodrive.views.web import worker
from melodrive.views.web.guard import REPORT_POLICY
from melodrive.views.web.page import Page

_ASKING_S = 2.0
# A phone that fell asleep in a download must not keep everyone else waiting.
_STALLED_S = 20.0
_PIECE_BYTES = 1 << 16
_LONGEST_NOTES_BYTES = 1 << 14
_EXPORT_TYPES = {"edf": "application/octet-stream", "csv": "text/csv", "zip": "application/zip"}
# Errors have it too, so that the page's frame can show their words.
_FRAMED = {"Content-Security-Policy": REPORT_POLICY}


class Reports:
    def __init__(self, sessions_folder: Path, page: Page) -> None:
        self._folder, self._page = sessions_folder, page
        self._latest_was_asked = asyncio.Event()
        # A report or an export holds a whole recording in memory, and a Pi has room for one.
        self._heavy_turn, self._light_turn = asyncio.Lock(), asyncio.Lock()

    def routes(self) -> list[web.RouteDef]:
        export = f"/reports/{{name}}/{{kind:{'|'.join(_EXPORT_TYPES)}}}"
        return [
            web.get("/history", self._overview),
            web.get("/report", self._latest),
            web.get("/reports", self._list),
            web.get("/reports/{name}", self._report),
            web.delete("/reports/{name}", self._delete),
            web.put("/reports/{name}/notes", self._annotate),
            web.get("/practice.csv", self._practice),
            web.get(export, self._export, allow_head=False),
        ]

    async def see_latest_off(self) -> None:
        """Give a browser a moment to ask for it, and then the time that it takes to make."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self._latest_was_asked.wait(), _ASKING_S)
        async with self._heavy_turn:
            pass

    async def _list(self, request: web.Request) -> web.Response:
        body = await _result(request, self._light_turn, "list", self._folder, None)
        return web.json_response(body=body)

    async def _overview(self, request: web.Request) -> web.Response:
        job = ("overview", self._folder, None, self._page.menus.person.id)
        return web.json_response(body=await _result(request, self._light_turn, *job))

    async def _practice(self, request: web.Request) -> web.Response:
        person = self._page.menus.person
        job = ("practice", self._folder, None, person.id, person.name or "")
        body = await _result(request, self._light_turn, *job)
        headers = {"Content-Disposition": "attachment; filename=practice.csv"}
        return web.Response(body=body, content_type="text/csv", charset="utf-8", headers=headers)

    async def _annotate(self, request: web.Request) -> web.Response:
        changes = None
        if (request.content_length or _LONGEST_NOTES_BYTES) < _LONGEST_NOTES_BYTES:
            with suppress(MelodriveError, ValueError):
                changes = parse_json(await request.read(), "The notes")
        if not isinstance(changes, dict):
            raise web.HTTPConflict(text="The note is too long, or is not a note.")
        job = ("annotate", self._folder, request.match_info["name"], changes)
        await _result(request, self._light_turn, *job)
        self._page.history_revision += 1
        return web.Response(status=204)

    async def _report(self, request: web.Request) -> web.Response:
        return await self._send_report(request, self._folder, request.match_info["name"])

    async def _latest(self, request: web.Request) -> web.Response:
        """The session that the page has just shown, wherever it was saved."""
        if not (folder := self._page.reported_folder):
            raise web.HTTPNotFound(text="No session has ended yet.", headers=_FRAMED)
        self._latest_was_asked.set()
        return await self._send_report(request, folder, None)

    async def _send_report(
        self, request: web.Request, folder: Path, name: str | None
    ) -> web.Response:
        body = await _result(request, self._heavy_turn, "report", folder, name)
        return web.Response(body=body, content_type="text/html", charset="utf-8", headers=_FRAMED)

    async def _delete(self, request: web.Request) -> web.Response:
        name = request.match_info["name"]
        await _result(request, self._light_turn, "delete", self._folder, name)
        if self._page.reported_folder == self._folder / name:
            self._page.reported_folder = None
        self._page.history_revision += 1
        return web.Response(status=204)

    async def _export(self, request: web.Request) -> web.StreamResponse:
        name, kind = request.match_info["name"], request.match_info["kind"]
        job = ("export", self._folder, name, f".{kind}")
        async with _working(request, self._heavy_turn, *job) as pieces:
            file_name = quote(f"{name}.{kind}", safe="", errors="replace")
            response = web.StreamResponse()
            response.content_type = _EXPORT_TYPES[kind]
            response.headers["Content-Disposition"] = f"attachment; filename*=UTF-8''{file_name}"
            await response.prepare(request)
            try:
                async for piece in pieces:
                    await asyncio.wait_for(response.write(piece), _STALLED_S)
            except (TimeoutError, ChildProcessError):
                # Only a broken connection tells a browser that its file is not whole.
                if request.transport:
                    request.transport.abort()
        return response


async def _result(request: web.Request, turn: asyncio.Lock, *job: object) -> bytes:
    async with _working(request, turn, *job) as pieces:
        return b"".join([piece async for piece in pieces])


@asynccontextmanager
async def _working(
    request: web.Request, turn: asyncio.Lock, *job: object
) -> AsyncIterator[AsyncIterator[bytes]]:
    """Yield a job's result in pieces, or raise its refusal."""
    async with turn:
        if request.transport is None:
            raise web.HTTPRequestTimeout
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", worker.__name__, json.dumps(job, default=os.fspath)),
            stdin=asyncio.subprocess.DEVNULL,
            stdout=asyncio.subprocess.PIPE,
            # Out of Ctrl-C's reach. A session of its own would get a full share of the processor.
            process_group=0,
        )
        output = process.stdout
        assert output

        async def pieces() -> AsyncIterator[bytes]:
            while piece := await output.read(_PIECE_BYTES):
                yield piece
            if status := await process.wait():
                raise ChildProcessError(f"The page's worker ended with status {status}")

        try:
            if (start := await output.read(1)) != worker.ACCEPTED:
                words = b"".join([piece async for piece in pieces()]).decode()
                refusal = web.HTTPNotFound if start == worker.UNKNOWN else web.HTTPConflict
                raise refusal(text=words, headers=_FRAMED)
            yield pieces()
        finally:
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate()
