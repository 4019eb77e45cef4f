import asyncio
import os
import socket

import pytest

from melodrive.box.notify import notify, pet_watchdog
from tests.appliance.helpers import in_background, notify_socket


def test_a_value_cannot_begin_another_field(monkeypatch):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(f"\0melodrive-test-{os.getpid()}")
        monkeypatch.setenv("NOTIFY_SOCKET", f"@melodrive-test-{os.getpid()}")
        notify(READY=1, STATUS="one\nSTOPPING=1")
        assert listener.recv(99) == b"READY=1\nSTATUS=one STOPPING=1"


def test_a_manager_that_does_not_read_blocks_nothing(monkeypatch):
    with notify_socket() as listener:
        monkeypatch.setenv("NOTIFY_SOCKET", listener.getsockname())
        for count in range(1000):
            notify(STATUS=count)
        assert listener.recv(99) == b"STATUS=0"


async def test_the_watchdog_of_another_process_is_left_alone(monkeypatch):
    with notify_socket() as listener:
        listener.setblocking(False)
        monkeypatch.setenv("NOTIFY_SOCKET", listener.getsockname())
        monkeypatch.setenv("WATCHDOG_USEC", "4000")
        monkeypatch.setenv("WATCHDOG_PID", str(os.getpid() + 1))
        async with in_background(pet_watchdog()):
            # One turn of the loop, in which the first pet would be sent.
            await asyncio.sleep(0)
        with pytest.raises(BlockingIOError):
            listener.recv(99)
        monkeypatch.setenv("WATCHDOG_PID", str(os.getpid()))
        async with in_background(pet_watchdog()):
            for _ in range(3):
                assert await asyncio.get_running_loop().sock_recv(listener, 99) == b"WATCHDOG=1"
