"""Whether the whole service holds a session within a small Pi's share of memory. It needs root."""

import asyncio
import json
import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import aiohttp
from aiohttp.test_utils import unused_port

from benchmarks.common import MELODRIVE, Figure, synthetic_uv
from benchmarks.stage import CALIBRATION_S, FEEDBACK_FROM_S, Stage, stage
from melodrive.sim.muse import Muse2Firmware

_CAP_BYTES = 250_000_000
_SESSION_S = 60
# The welcome and the result.
_SPEAKING_S = 30
_GROUPS = Path("/sys/fs/cgroup")


def service_under_a_cap() -> Iterator[Figure]:
    """The cache of sounds is empty at first, so the decoder is at work too."""
    with stage(synthetic_uv(300, Muse2Firmware.codec().info()), Muse2Firmware) as rig:
        port, own = unused_port(), rig.folder / "melodrive"
        _furnish(rig, own, port)
        with _capped_group() as group, (rig.folder / "log").open("w") as log:
            join = ("sh", "-c", f'echo $$ > {group}/cgroup.procs && exec "$@"', "-")
            environment = rig.environment | {"XDG_CACHE_HOME": str(rig.folder / "cache")}
            command = (*join, MELODRIVE, "service", "run")
            with subprocess.Popen(command, env=environment, stdout=log, stderr=log) as service:
                try:
                    rig.wait_for_signal(1)
                    reports, peak_bytes = asyncio.run(_use_the_page(port, group))
                finally:
                    service.terminate()
            kills = _counts(group, "memory.oom_control", "memory.events")["oom_kill"]
        (folder,) = (each for each in own.glob("sessions/*/") if each.name != "long")
        summary = json.loads((folder / "events.jsonl").read_text().splitlines()[-1])
    assert summary["ending"] == "completed", summary
    yield Figure(f"service under 250 MB, with a phone and {reports} reports: kills", kills, "", 0)
    yield Figure("  samples lost", summary["samples_lost"], "", 0)
    yield Figure("  most memory that cannot be read again from the card", peak_bytes / 1e6, "MB")


def _furnish(rig: Stage, own: Path, port: int) -> None:
    """With a paired headset, and a session of 20 minutes to make reports of."""
    simulate = ("run", "--simulate", "--headset=muse", "--speed=100", "--audio=none")
    long = ("--program=relax", "--duration=1200", f"--out={own}/sessions/long")
    subprocess.run(
        (MELODRIVE, *simulate, *long), env=rig.environment, capture_output=True, check=True
    )
    paired = {"version": 1, "address": rig.headset.address, "name": rig.headset.name}
    (own / "headset.json").write_text(json.dumps(paired))
    (own / "settings.toml").write_text(
        f'program = "relax"\nweb = "127.0.0.1:{port}"\n'
        f"duration = {_SESSION_S}\ncalibration_seconds = {CALIBRATION_S}\n"
    )


@contextmanager
def _capped_group() -> Iterator[Path]:
    is_version_1 = (_GROUPS / "memory").exists()
    group = _GROUPS / ("memory" if is_version_1 else "") / f"melodrive-bench-{os.getpid()}"
    group.mkdir()
    try:
        limit = "memory.limit_in_bytes" if is_version_1 else "memory.max"
        (group / limit).write_text(str(_CAP_BYTES))
        yield group
    finally:
        while (group / "cgroup.procs").read_text():
            time.sleep(0.1)
        group.rmdir()


def _counts(group: Path, *names: str) -> dict[str, int]:
    """From the first of these files that this version of control groups has."""
    text = next(group / name for name in names if (group / name).exists()).read_text()
    return {key: int(value) for key, value in map(str.split, text.splitlines())}


async def _use_the_page(port: int, group: Path) -> tuple[int, int]:
    """Watch the session and ask for one report after another; return how many, and the peak."""
    url, ends_s = (
        f"http://127.0.0.1:{port}",
        time.monotonic() + FEEDBACK_FROM_S + _SESSION_S + _SPEAKING_S,
    )
    reports = peak_bytes = 0

    async def watch(client: aiohttp.ClientSession) -> None:
        nonlocal peak_bytes
        async with client.ws_connect(f"{url}/live", origin=url) as link:
            async for _ in link:
                counts = _counts(group, "memory.stat")
                peak_bytes = max(peak_bytes, counts.get("rss") or counts["anon"])

    async with aiohttp.ClientSession(raise_for_status=True) as client:
        watching = asyncio.create_task(watch(client))
        while time.monotonic() < ends_s:
            async with client.get(f"{url}/reports/long") as reply:
                reports += bool(await reply.read())
        watching.cancel()
    return reports, peak_bytes
