"""Hours of signal, accelerated, under seeded random faults, through a whole session."""

import argparse
import asyncio
import logging
import random
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

from melodrive import Settings, Simulator
from melodrive.engine.outputs import Outputs
from melodrive.engine.plan import make_plan
from melodrive.engine.session import Session
from melodrive.events import Quality
from melodrive.files.formats import read_recording
from melodrive.inputs.recording import ReadOptions
from melodrive.session.messages import Message
from melodrive.support import logs

WARM_UP_S = 600
MAX_GROWTH_MB = 10
# Tasks and descriptors come and go with each connection; a leak would add one each time.
MAX_SURPLUS = 3
# The length of an outage is known by the clock alone, to a frame or two.
OUTAGE_ERROR_SAMPLES = 36
STEADY_FAULTS = "drop=0.005,burst=0.0003,duplicate=0.005,truncate=0.001,jitter=0.01,drift=150"
ACCIDENTS = ("disconnect", "stall", "forget", "saturate", "wrap")
ACCIDENT_EVERY_S = (120, 900)


@dataclass(frozen=True)
class Reading:
    rss_mb: float
    tasks: int
    descriptors: int


class Gauge:
    wants = (Quality,)

    def __init__(self) -> None:
        self.readings: list[Reading] = []
        self._process = psutil.Process()

    async def handle(self, batch: Sequence[Message]) -> None:
        for message in batch:
            if isinstance(message, Quality) and round(message.t) % WARM_UP_S == 0:
                rss_mb = self._process.memory_info().rss / 1e6
                reading = Reading(rss_mb, len(asyncio.all_tasks()), self._process.num_fds())
                self.readings.append(reading)
                print(f"{message.t / 3600:5.2f} h  {reading}", file=sys.stderr)


def random_faults(duration_s: float, seed: int) -> str:
    rng, faults, t = random.Random(seed), [STEADY_FAULTS], 0.0
    while (t := t + rng.uniform(*ACCIDENT_EVERY_S)) < duration_s:
        faults.append(f"{rng.choice(ACCIDENTS)}={t:.1f}")
    return ",".join(faults)


def soak(hours: float, seed: int, headset: str, folder: Path) -> dict[str, bool]:
    """Return each claim, and whether it held."""
    duration_s = hours * 3600
    faults = random_faults(duration_s, seed)
    simulator = Simulator(headset=headset, speed=1000, seed=seed, faults=faults)
    outputs, gauge = Outputs(folder=folder, record=True), Gauge()
    session = Session(make_plan(simulator, Settings(duration=duration_s), outputs))
    summary = asyncio.run(session.run(consumers=[gauge]))

    first, last = gauge.readings[0], gauge.readings[-1]
    growth_mb = max(reading.rss_mb for reading in gauge.readings) - first.rss_mb
    received, lost = summary.samples_received, summary.samples_lost
    dropped = summary.extras["samples_dropped"]
    outages = sum(faults.count(name) for name in ("disconnect", "stall", "forget"))
    recording = read_recording(folder, ReadOptions())
    return {
        f"the session {summary.ending} after {summary.t / 3600:.2f} h": summary.t >= duration_s,
        f"{summary.reconnects} reconnections for {outages} outages": summary.reconnects == outages,
        f"memory grew by {growth_mb:.1f} MB": growth_mb < MAX_GROWTH_MB,
        f"tasks went from {first.tasks} to {last.tasks}": last.tasks <= first.tasks + MAX_SURPLUS,
        f"descriptors went from {first.descriptors} to {last.descriptors}": (
            last.descriptors <= first.descriptors + MAX_SURPLUS
        ),
        f"{received} samples received and {lost} lost; the peripheral dropped {dropped}": (
            abs(lost - dropped) <= outages * OUTAGE_ERROR_SAMPLES
        ),
        f"the saved capture lacks {recording.missing} of {recording.samples}": (
            abs(recording.missing - lost) + abs(recording.samples - received - lost)
            < recording.rate_hz
        ),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--headset", default="melomind")
    arguments = parser.parse_args()
    if arguments.hours * 3600 < 2 * WARM_UP_S:
        parser.error("growth is measured after the first ten minutes: give --hours 0.34 or more")
    logs.configure(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        claims = soak(arguments.hours, arguments.seed, arguments.headset, Path(folder))
    for claim, held in claims.items():
        print("ok    " if held else "FAILED", claim)
    return not all(claims.values())


if __name__ == "__main__":
    sys.exit(main())
