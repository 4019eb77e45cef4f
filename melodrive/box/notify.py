"""Tells systemd that the service is ready and alive, by the protocol of sd_notify(3)."""

import asyncio
import os
import socket
from contextlib import suppress

# systemd asks for two in each period; four leave room for a busy Pi.
_PETS_PER_PERIOD = 4


def notify(**fields: object) -> None:
    """Send fields such as READY=1. Does nothing outside systemd, and never blocks or raises."""
    address = os.environ.get("NOTIFY_SOCKET", "")
    if not address.startswith(("/", "@")):
        return
    # A line break in a value would begin another field.
    lines = (f"{key}={' '.join(str(value).splitlines())}" for key, value in fields.items())
    abstract_or_path = "\0" + address[1:] if address.startswith("@") else address
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.setblocking(False)
        channel.sendto("\n".join(lines).encode(errors="replace"), abstract_or_path)


async def pet_watchdog() -> None:
    """Run until cancelled. This is a task and not a thread, so a hung loop gets us restarted."""
    period_us = os.environ.get("WATCHDOG_USEC", "")
    is_for_us = os.environ.get("WATCHDOG_PID") in (None, str(os.getpid()))
    if not (is_for_us and period_us.isdecimal() and int(period_us)):
        await asyncio.Event().wait()
    while True:
        notify(WATCHDOG=1)
        await asyncio.sleep(int(period_us) / 1e6 / _PETS_PER_PERIOD)
