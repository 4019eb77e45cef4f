"""Structured concurrency where TaskGroup has no ready answer."""

import asyncio
from collections.abc import Coroutine
from typing import Any


async def race(*coroutines: Coroutine[Any, Any, object]) -> None:
    """Run until one ends, then cancel the rest and wait for their clean-up.

    A failure is raised as itself. A TaskGroup would wrap it, and on Python 3.11 would leave
    the caller marked as cancelled, which upsets every later timeout.
    """
    tasks = [asyncio.create_task(coroutine) for coroutine in coroutines]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        outcomes = await asyncio.gather(*tasks, return_exceptions=True)
    for outcome in outcomes:
        if isinstance(outcome, Exception):
            raise outcome
