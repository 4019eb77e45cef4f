"""Keeps the live page as the settings say. Nothing that goes wrong here touches a session."""

import asyncio
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager

import structlog

from melodrive.errors import MelodriveError
from melodrive.settings import Settings

log = structlog.get_logger()

_CHECK_S = 5.0


async def keep_page(
    read_settings: Callable[[], Settings],
    serving: Callable[[Settings], AbstractAsyncContextManager[object]],
    *,
    check_s: float = _CHECK_S,
) -> None:
    """Try until it works: at boot the network may be late, and a busy port may come free."""
    obstacle = None
    while True:
        try:
            settings = read_settings()
            if settings.web:
                async with serving(settings):
                    obstacle = None
                    while _place(read_settings()) == _place(settings):  # noqa: ASYNC110 - a file
                        await asyncio.sleep(check_s)
                continue
        except MelodriveError as error:
            if error.cause != obstacle:
                log.warning(f"{error.cause}; sessions go on without it", remedy=error.remedy)
            obstacle = error.cause
        except Exception:
            log.exception("The live page failed", remedy="Please report this as a bug")
            await asyncio.Event().wait()
        await asyncio.sleep(check_s)


def _place(settings: Settings) -> tuple[object, ...]:
    return settings.web, settings.web_token
