"""What this machine charges for waking as often as a session must, with no work to do."""

import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager

import psutil

# A Melomind sends 25 notifications a second.
_EMPTY_LOOP = """
import asyncio
async def main():
    print(flush=True)
    while True:
        await asyncio.sleep(1 / 25)
asyncio.run(main())
"""
_ONE_SINE = """
import ctypes, signal
for library in ("libasound.so.2", "libportaudio.so.2"):
    ctypes.CDLL(library, ctypes.RTLD_GLOBAL)
import pyo
server = pyo.Server(sr=48000, nchnls=2, buffersize=960, duplex=0)
server.deactivateMidi()
server.boot().start()
sine = pyo.Sine(440, mul=0.1).out()
print(flush=True)
signal.pause()
"""


@contextmanager
def idlers(environment: Mapping[str, str]) -> Iterator[tuple[psutil.Process, ...]]:
    """An empty asyncio loop, and pyo playing one sine to the environment's sound server."""
    with ExitStack() as stack:
        processes = []
        for program in (_EMPTY_LOOP, _ONE_SINE):
            process = subprocess.Popen(
                [sys.executable, "-c", program],
                env={**environment, "PYO_GUI_WX": "0"},
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            assert process.stdout is not None
            assert process.stdout.readline(), "it did not start"
            processes.append(psutil.Process(process.pid))
        yield tuple(processes)
