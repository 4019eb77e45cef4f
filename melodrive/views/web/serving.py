"""Serves the page as the settings say. The server's libraries are imported only then."""

import asyncio
from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager

from melodrive.box.state import Box
from melodrive.engine.session import Session
from melodrive.events import Summary
from melodrive.session.actors import Consumer
from melodrive.settings import Settings
from melodrive.storage.folder import sessions_path
from melodrive.support.extras import needs_extra
from melodrive.views.web.access import Access


def serving(box: Box, settings: Settings) -> AbstractAsyncContextManager[int]:
    access = Access.parse(str(settings.web), settings.web_token)
    with needs_extra("views"):
        from melodrive.views.web import server
    return server.serving(box, access, sessions_path())


async def run_with_page(
    session: Session, stop: asyncio.Event, consumers: Sequence[Consumer]
) -> Summary:
    """Hold one session, with a page that lasts as long as it does."""
    box, settings = Box(), session.plan.settings
    box.menus.person = session.plan.person or box.menus.person
    box.menus.configure(settings)
    async with serving(box, settings):
        with box.in_session(stop) as sitting:
            return await box.hold(sitting, session, consumers)
