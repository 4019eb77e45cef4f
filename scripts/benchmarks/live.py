"""What a live session costs, and how soon it sets a gain."""

import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil

from benchmarks.common import MELODRIVE, RATE_HZ, Figure, synthetic_uv, write_recording
from benchmarks.stage import FEEDBACK_FROM_S, stage
from melodrive.sim.melomind import MelomindFirmware

_COST_S = 40
# Enough updates of each index for a 99th percentile.
_LATENCY_S = {"snr": 200, "alpha": 40}


def cost() -> Iterator[Figure]:
    for index in ("snr", "alpha", "model"):
        with stage(synthetic_uv(120)) as rig, rig.session(*_flags(index, rig.folder)) as process:
            rig.wait_for_signal(FEEDBACK_FROM_S)
            parent = psutil.Process(process.pid)
            both = (parent, *parent.children())
            before_s = [sum(each.cpu_times()[:2]) for each in both]
            time.sleep(_COST_S)
            used_s = np.array([sum(each.cpu_times()[:2]) for each in both]) - before_s
            resident_mb = sum(each.memory_info().rss for each in both) / 1e6
        yield Figure(
            f"live {index}: processor, both processes", 100 * used_s.sum() / _COST_S, "%", 5
        )
        yield Figure(f"live {index}: of which the audio process", 100 * used_s[1] / _COST_S, "%")
        yield Figure(f"live {index}: resident memory, both processes", resident_mb, "MB", 200)


def _flags(index: str, folder: Path) -> tuple[str | Path, ...]:
    if index != "model":
        return ("--index", index)
    # The forest is the largest model.
    files = [folder / f"{name}.edf" for name in ("task", "meditation")]
    for path, part_uv in zip(files, np.split(synthetic_uv(80), 2, axis=1), strict=True):
        write_recording(path, part_uv)
    model = ("--model", folder / "model")
    train = (MELODRIVE, "train", "--task", files[0], "--meditation", files[1], "--method", "forest")
    subprocess.run((*train, *model), capture_output=True, check=True)
    return model


def latency() -> Iterator[Figure]:
    for index, seconds in _LATENCY_S.items():
        with stage(synthetic_uv(300)) as rig:
            notes, probe = rig.folder / "gains", Path(__file__).with_name("probe")
            with rig.session("--index", index, PYTHONPATH=str(probe), GAIN_NOTES=str(notes)):
                rig.wait_for_signal(FEEDBACK_FROM_S + seconds)
            t, set_s = np.loadtxt(notes).T
        frames = (np.rint(t * RATE_HZ).astype(int) - 1) // MelomindFirmware.samples_per_frame
        delays_ms = 1000 * (set_s - np.array(rig.headset.sent_s)[frames])
        what = f"{index}: notification to gain set, {delays_ms.size} updates"
        yield Figure(f"{what}, median", float(np.median(delays_ms)), "ms")
        yield Figure(f"{what}, p99", float(np.percentile(delays_ms, 99)), "ms", 10)
