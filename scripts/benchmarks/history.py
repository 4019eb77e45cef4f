"""How long a thousand sessions take to list, and how long work on them holds up the event loop."""

import asyncio
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Coroutine, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from benchmarks.common import MELODRIVE, Figure
from melodrive.box.state import Box
from melodrive.files.session_folder import layout
from melodrive.support.logs import keep_off_stdout
from melodrive.views.web.access import Access
from melodrive.views.web.server import serving

_RUNS = 5
_TICK_S = 0.002
# The browser is another process, or it would hold up the loop itself.
_FETCH = """
import http.client, sys, time
connection = http.client.HTTPConnection("127.0.0.1", int(sys.argv[1]))
began_s = time.perf_counter()
connection.request("GET", sys.argv[2])
reply = connection.getresponse()
reply.read()
assert reply.status == 200, reply.status
print(time.perf_counter() - began_s)
"""


def listing(count: int = 1000) -> Iterator[Figure]:
    keep_off_stdout()
    with tempfile.TemporaryDirectory() as home:
        environment = os.environ | {"XDG_DATA_HOME": home, "XDG_CONFIG_HOME": os.devnull}
        folder = Path(home, "melodrive", "sessions")
        _fill(folder, count, environment)
        for flags in ((), ("--json",)):
            times_s = [_seconds(environment, "sessions", *flags) for _ in range(_RUNS)]
            title = f"{' '.join(('sessions', *flags))}, {count} sessions"
            yield Figure(title, statistics.median(times_s), "s", 0.3)
        idle_s = [asyncio.run(_hold_up_s(asyncio.sleep(1))) for _ in range(_RUNS)]
        yield Figure(
            "Longest hold-up of an idle loop in 1 s", 1000 * statistics.median(idle_s), "ms"
        )
        for route in ("/history", "/reports/0", "/reports/0/csv", "/reports/0/zip"):
            times_s, holds_s = map(list, zip(*asyncio.run(_visits(folder, route)), strict=True))
            at_most_s = 0.3 if route == "/history" else None
            yield Figure(f"GET {route}", statistics.median(times_s), "s", at_most_s)
            yield Figure("  longest hold-up of the loop", 1000 * statistics.median(holds_s), "ms")


def _seconds(environment: dict[str, str], *arguments: str) -> float:
    began_s = time.perf_counter()
    subprocess.run([MELODRIVE, *arguments], env=environment, capture_output=True, check=True)
    return time.perf_counter() - began_s


def _fill(folder: Path, count: int, environment: dict[str, str]) -> None:
    """One simulated session of ten minutes, passed off as a headset's on each of so many days."""
    model = folder.parent / "model"
    simulate = ("run", "--simulate", "--speed=100", "--audio=none", "--duration=600")
    _seconds(environment, *simulate, f"--out={model}")
    header = json.loads((model / layout.HEADER).read_text()) | {"source": "headset"}
    for day in range(count):
        copy = shutil.copytree(model, folder / str(day), copy_function=os.link)
        started = datetime(2024, 1, 1, 8, tzinfo=UTC) + timedelta(day)
        (copy / layout.HEADER).unlink()
        (copy / layout.HEADER).write_text(json.dumps(header | {"started": started.isoformat()}))


async def _visits(folder: Path, route: str) -> list[tuple[float, float]]:
    """Each request's time, and the most by which a timer was late during it."""
    visits = []
    async with serving(Box(), Access.parse("0"), folder) as port:
        for _ in range(_RUNS):
            command = (sys.executable, "-c", _FETCH, str(port), route)
            browser = await asyncio.create_subprocess_exec(*command, stdout=subprocess.PIPE)
            late_s = await _hold_up_s(browser.wait())
            visits.append((float((await browser.communicate())[0]), late_s))
    return visits


async def _hold_up_s(work: Coroutine[Any, Any, object]) -> float:
    task, late_s = asyncio.create_task(work), 0.0
    while not task.done():
        due_s = time.perf_counter() + _TICK_S
        await asyncio.sleep(_TICK_S)
        late_s = max(late_s, time.perf_counter() - due_s)
    return late_s
