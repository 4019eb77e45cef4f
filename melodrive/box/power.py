"""Asks logind to switch the machine off, or to restart it. scripts/install-pi permits both."""

import asyncio
import sys
from typing import Any, Literal

from melodrive.errors import MelodriveError

#: logind's own names for them.
Method = Literal["PowerOff", "Reboot"]

_LOGIND = ("org.freedesktop.login1", "/org/freedesktop/login1", "org.freedesktop.login1.Manager")
_REFUSALS = ("AccessDenied", "InteractiveAuthorizationRequired")
# The first question also starts polkit, which takes a while on a small board.
_ANSWER_S = 25.0
_BY_HAND = "Until then, pull the plug only while no session is running"


async def check(method: Method) -> None:
    """Raise if the request would be refused."""
    if await _call(f"Can{method}") != ["yes"]:
        raise _not_permitted()


async def request(method: Method) -> None:
    """Returns once the system has agreed. It then stops this service, like any other."""
    # False: there is nobody to ask for a password.
    await _call(method, "b", False)


async def _call(member: str, signature: str = "", *body: object) -> list[Any]:
    if sys.platform != "linux":
        raise MelodriveError("Only Linux can be switched off from here", "Use its own menu")
    from dbus_fast import BusType, DBusFastError, Message, MessageType
    from dbus_fast.aio import MessageBus

    message = Message(*_LOGIND, member, signature=signature, body=list(body))
    try:
        async with asyncio.timeout(_ANSWER_S):
            bus = await MessageBus(bus_type=BusType.SYSTEM).connect()
            try:
                reply = await bus.call(message)
            finally:
                bus.disconnect()
    except (OSError, EOFError, DBusFastError) as error:
        raise _failed("it does not answer") from error
    if reply.message_type is MessageType.METHOD_RETURN:
        return list(reply.body)
    if str(reply.error_name).endswith(_REFUSALS):
        raise _not_permitted()
    raise _failed(str(reply.body[0] if reply.body else reply.error_name).rstrip("."))


def _not_permitted() -> MelodriveError:
    return MelodriveError(
        "The box does not permit melodrive to switch it off or restart it",
        f"Running bash scripts/install-pi on it again permits that. {_BY_HAND}",
    )


def _failed(reason: str) -> MelodriveError:
    return MelodriveError(
        f"The system could not be asked to switch off or restart: {reason}",
        f"Try again in a minute. {_BY_HAND}",
    )
