"""Measure the bands index, as docs/methods/bands.md describes."""

import tempfile
from pathlib import Path

import click
import numpy as np
import structlog

import melodrive
from evaluations.relax import WEARERS, hear

RATE_HZ, CALIBRATION_S, CYCLE_S, CYCLES = 250, 20, 8, 8
BANDS_HZ = {"theta": (4, 8), "alpha": (8, 12), "SMR": (12, 15), "beta": (12, 30), "2 Hz": (9, 11)}
PROGRAM = """
band = [{{name = "x", hz = [{}, {}], aim = "up"}}]
block = [{{kind = "calibration", seconds = {}}}, {{kind = "training"}}]
"""


def delay_s(low_hz: float, high_hz: float) -> float:
    """From a rhythm's start or end until the index is half way, in decibels; the mean of both."""
    time_s = np.arange((CALIBRATION_S + CYCLE_S * CYCLES) * RATE_HZ) / RATE_HZ
    is_on = (time_s > CALIBRATION_S) & ((time_s - CALIBRATION_S) % CYCLE_S > CYCLE_S / 2)
    rhythm_uv = np.where(is_on, 12, 3) * np.sin(np.pi * (low_hz + high_hz) * time_s)
    signal_uv = rhythm_uv + np.random.default_rng(0).normal(0, 5, (2, time_s.size))
    with tempfile.TemporaryDirectory() as folder:
        (program := Path(folder, "x.toml")).write_text(
            PROGRAM.format(low_hz, high_hz, CALIBRATION_S)
        )
        origin = melodrive.Array(signal_uv, RATE_HZ, ["P3", "P4"])
        heard = hear(origin, melodrive.Settings(program=str(program)))
    assert heard
    delays_s = []
    for step_s in np.arange(2, 2 * CYCLES) * CYCLE_S / 2 + CALIBRATION_S:
        since_s = heard.t - step_s
        before, after = (np.nanmedian(heard.indices[abs(since_s - s) < 0.9]) for s in (-1, 3))
        is_past = (since_s > 0) & ((heard.indices - before) / (after - before) > 0.5)
        delays_s.append(since_s[is_past][0])
    return float(np.mean(delays_s))


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(data: Path) -> None:
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    for name, edges_hz in BANDS_HZ.items():
        print(f"Delay of {name}: {delay_s(*edges_hz):.2f} s")
    for wearer in WEARERS:
        heard = hear(
            data / f"muse-rest/p{wearer}_closed.csv.gz", melodrive.Settings(program="deep")
        )
        assert heard, wearer
        shares = np.isfinite(heard.indices).mean(), np.mean(heard.volumes < 0.5)
        interval_db = heard.summary.trained_change_interval_db
        print(
            f"p{wearer}: index {shares[0]:.0%} of the time, rewarded {shares[1]:.0%}, {interval_db}"
        )
