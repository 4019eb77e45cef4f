"""Benchmarks that need no headset and no sound."""

import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import INFO, MELODRIVE, RATE_HZ, Figure, synthetic_uv, write_recording
from melodrive.engine.outputs import Outputs
from melodrive.engine.plan import make_plan
from melodrive.engine.stages import conductor_of, grading_stages
from melodrive.events import Feedback
from melodrive.packets import Packet
from melodrive.session.actors import Series
from melodrive.session.controls import Controls
from melodrive.session.messages import Message
from melodrive.settings import Settings
from melodrive.sources.array import Array

_SECONDS = 600
_RUNS = 7


def processing() -> Iterator[Figure]:
    for index, length, at_most in (("snr", RATE_HZ, 1), ("snr", 10, None), ("alpha", 10, None)):
        cost_ms = statistics.median(_ms_a_second(index, length) for _ in range(_RUNS))
        what = f"quality and {index} for a second of two channels, {length}-sample packets"
        yield Figure(what, cost_ms, "ms", at_most)


def _ms_a_second(index: str, length: int) -> float:
    signal_uv = synthetic_uv(_SECONDS)
    origin = Array(signal_uv, INFO.rate_hz, INFO.channels)
    plan = make_plan(origin, Settings(index=index), Outputs())
    stages = Series(*grading_stages(plan), conductor_of(plan, Controls()))
    starts = range(0, signal_uv.shape[1], length)
    stream: list[Message] = [
        INFO,
        *(Packet(signal_uv[:, at : at + length], at, 0) for at in starts),
    ]
    began_s = time.perf_counter()
    feedback = sum(
        isinstance(result, Feedback) for message in stream for result in stages.handle(message)
    )
    elapsed_s = time.perf_counter() - began_s
    assert feedback > 0.9 * _SECONDS
    return 1000 * elapsed_s / _SECONDS


def help_time() -> Iterator[Figure]:
    times_s = [measure(MELODRIVE, "--help")[0] for _ in range(3 * _RUNS)]
    yield Figure("melodrive --help", statistics.median(times_s), "s", 0.3)


def replay_scaling() -> Iterator[Figure]:
    costs = {}
    with tempfile.TemporaryDirectory() as folder:
        for hours in (1, 10):
            path = Path(folder, f"{hours}.edf")
            write_recording(path, synthetic_uv(hours * 3600))
            costs[hours] = measure(MELODRIVE, "replay", path, "--events", Path(folder, "log"))
            yield Figure(f"replay of {hours} h: time", costs[hours][0], "s")
            yield Figure(f"replay of {hours} h: peak memory", costs[hours][1], "MB")
    yield Figure("replay of 10 h over replay of 1 h: time", costs[10][0] / costs[1][0], "times", 10)


def measure(*command: str | Path, **variables: str) -> tuple[float, float]:
    """Return a command's seconds and its peak megabytes."""
    began_s = time.perf_counter()
    # Through GNU time: the peak of our own child would begin at this process's size.
    with tempfile.NamedTemporaryFile("r") as report:
        subprocess.run(
            ["time", "--format=%M", f"--output={report.name}", *command],
            stdout=subprocess.DEVNULL,
            env=os.environ | {"XDG_CONFIG_HOME": os.devnull} | variables,
            check=True,
        )
        return time.perf_counter() - began_s, int(report.read()) * 1024 / 1e6
