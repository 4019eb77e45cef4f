"""The memory that a backup and a restore take, for a box of 5 MB and for one of 5 GB."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import MELODRIVE, Figure
from benchmarks.offline import measure
from melodrive.files.session_folder import layout

#: About what twenty minutes with a headset leave.
_SESSION_BYTES = 5_000_000


def memory(sessions: int = 1000) -> Iterator[Figure]:
    """The signal is zeros, which spares the processor and is the hardest case for a reader."""
    costs = [_costs(1), _costs(sessions)]
    for command in ("backup", "restore"):
        for count, cost in zip((1, sessions), costs, strict=True):
            title = f"{command} {count * _SESSION_BYTES / 1e6:,.0f} MB in {count} sessions"
            yield Figure(f"{title}: time", cost[command][0], "s")
            yield Figure(f"{title}: peak memory", cost[command][1], "MB", 80)


def _costs(sessions: int) -> dict[str, tuple[float, float]]:
    # Debian 13 keeps /tmp in memory.
    with tempfile.TemporaryDirectory(dir="/var/tmp") as home:
        data, file = Path(home, "melodrive"), Path(home, "backup.zip")
        for number in range(sessions):
            _write_session(data / "sessions" / f"session-{number:08}", number)
        variables = {"XDG_DATA_HOME": home, "XDG_CONFIG_HOME": home}
        costs = {"backup": measure(MELODRIVE, "backup", file, **variables)}
        shutil.rmtree(data)
        costs["restore"] = measure(MELODRIVE, "restore", file, **variables)
        restored_bytes = sum(each.stat().st_size for each in data.rglob(layout.CAPTURE))
        assert restored_bytes == sessions * _SESSION_BYTES
    return costs


def _write_session(folder: Path, number: int) -> None:
    folder.mkdir(parents=True)
    for name in (layout.HEADER, layout.PROGRAM, layout.STREAM, layout.CALIBRATION, layout.EVENTS):
        (folder / name).write_text(json.dumps({"version": layout.FORMAT_VERSION, "number": number}))
    (folder / layout.CAPTURE).touch()
    os.truncate(folder / layout.CAPTURE, _SESSION_BYTES)
