"""Bumble prints tracebacks if it is cancelled between an HCI command and its answer."""

import asyncio
from collections.abc import Callable, Coroutine
from functools import wraps
from typing import Any, ParamSpec

P = ParamSpec("P")
Operation = Callable[P, Coroutine[Any, Any, None]]
_GRACE_S = 0.5


def finishes_first(operation: Operation[P]) -> Operation[P]:
    """Give an operation a moment to end before a cancellation takes effect."""

    @wraps(operation)
    async def patient(*args: P.args, **kwargs: P.kwargs) -> None:
        task = asyncio.create_task(operation(*args, **kwargs))
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError:
            await asyncio.wait([task], timeout=_GRACE_S)
            task.cancel()
            await asyncio.gather(task, return_exceptions=True)
            raise
        task.result()

    return patient
