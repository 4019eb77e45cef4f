"""Stand-ins for the appliance's surroundings, shared with tests/cli and hil/."""

import asyncio
import os
import shutil
import socket
import tempfile
from contextlib import asynccontextmanager, contextmanager

import pytest


def require(*programs):
    if missing := [program for program in programs if not shutil.which(program)]:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"missing: {missing}")


@contextmanager
def notify_socket():
    """A socket such as systemd gives a service. Its path must be short, unlike tmp_path."""
    with (
        tempfile.TemporaryDirectory() as folder,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener,
    ):
        listener.bind(f"{folder}/notify")
        listener.settimeout(60)
        yield listener


def cut_off_from_this_machine(monkeypatch, folder):
    """No system bus, no sound card and no service manager, whatever the machine really has."""
    # PortAudio aborts if no default is defined at all.
    (folder / "no-cards.conf").write_text('pcm.default { type hw card "absent" }')
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(folder / "no-cards.conf"))
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path=/nonexistent/melodrive-bus")
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(folder))
    monkeypatch.delenv("NOTIFY_SOCKET", raising=False)


@asynccontextmanager
async def in_background(coroutine):
    task = asyncio.create_task(coroutine)
    try:
        yield task
    finally:
        task.cancel()
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.005)
