"""The connected browsers. Each has a task and a short queue, so none can hold up anything."""

import asyncio
import json
from contextlib import suppress

from aiohttp import WSMsgType, web

from melodrive.support.tasks import race
from melodrive.views.web.page import Frame, Page

MOST_BROWSERS = 8
FRAME_S = 0.25
# Beyond a full socket. Then the browser is cut off, and its page reconnects to the present.
_MOST_WAITING_FRAMES = 16
_HEARTBEAT_S = 10.0
_LONGEST_COMMAND_BYTES = 512
_COMMAND_REST_S = 0.02
_FAREWELL_S = 1.0


class _Browser:
    def __init__(self, socket: web.WebSocketResponse) -> None:
        self.has_fallen_behind = asyncio.Event()
        self.frames: asyncio.Queue[str] = asyncio.Queue(_MOST_WAITING_FRAMES)
        self._socket = socket
        #: Why its latest command was refused. Only this browser is told, and only once.
        self._refusal = ""

    def offer(self, frame: str) -> None:
        if self._refusal:
            frame, self._refusal = _as_text(json.loads(frame) | {"refusal": self._refusal}), ""
        try:
            self.frames.put_nowait(frame)
        except asyncio.QueueFull:
            self.has_fallen_behind.set()

    async def send_frames(self) -> None:
        with suppress(ConnectionError):
            while True:
                await self._socket.send_str(await self.frames.get())
                self.frames.task_done()

    async def pass_commands(self, page: Page) -> None:
        with suppress(ConnectionError):
            async for message in self._socket:
                if message.type is WSMsgType.TEXT:
                    self._refusal = page.obey(message.data) or self._refusal
                # Buffered messages are read without yielding, so a flood would hog the loop.
                await asyncio.sleep(_COMMAND_REST_S)


class Audience:
    def __init__(self, page: Page) -> None:
        self._page = page
        self._browsers: set[_Browser] = set()
        self._someone_watches = asyncio.Event()
        self._dismissed = asyncio.Event()

    async def admit(self, request: web.Request) -> web.StreamResponse:
        if len(self._browsers) >= MOST_BROWSERS:
            raise web.HTTPServiceUnavailable(text="Too many browsers are watching.")
        socket = web.WebSocketResponse(
            heartbeat=_HEARTBEAT_S, max_msg_size=_LONGEST_COMMAND_BYTES, compress=False
        )
        browser, transport = _Browser(socket), request.transport
        self._browsers.add(browser)
        try:
            await socket.prepare(request)
            self._page.box.is_watched = True
            self._someone_watches.set()
            await race(
                browser.send_frames(),
                browser.pass_commands(self._page),
                browser.has_fallen_behind.wait(),
                self._dismissed.wait(),
            )
        finally:
            self._browsers.remove(browser)
            if not self._browsers:
                self._page.box.is_watched = False
                self._someone_watches.clear()
            # An orderly close would wait for a browser that may never read again.
            if transport and socket.prepared:
                transport.abort()
        return socket

    async def broadcast(self) -> None:
        while await self._someone_watches.wait():
            self._offer_frame()
            await asyncio.sleep(FRAME_S)

    async def watch_output(self) -> None:
        await self._page.box.sound.watch_output(self._someone_watches)

    async def dismiss(self) -> None:
        """Send the last frame, with the outcome, to those that will take it."""
        self._offer_frame()
        with suppress(TimeoutError):
            async with asyncio.timeout(_FAREWELL_S):
                for browser in list(self._browsers):
                    await browser.frames.join()
        self._dismissed.set()

    def _offer_frame(self) -> None:
        frame = _as_text(self._page.next_frame())
        for browser in self._browsers:
            browser.offer(frame)


def _as_text(frame: Frame) -> str:
    return json.dumps(frame, separators=(",", ":"))
