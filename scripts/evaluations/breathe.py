"""Measure how often breathe rewards real hearts, as docs/methods/breathe.md describes."""

import tempfile
from pathlib import Path

import click
import numpy as np
import structlog

import melodrive
from melodrive.packets import Samples

#: MARSH's people breathe freely for this long. The fitting comes out of it.
FREE_S, FITTING_S = 165, 10
#: Each meditator's own pace, by the best fit to the first five minutes.
OWN_PACES = {"Y1": 4.0, "Y2": 6.0, "Y3": 6.5, "Y4": 6.5}


def rewarded(intervals_ms: Samples, pace: float, seconds: float = np.inf) -> float:
    duration_s = int(min(seconds, intervals_ms.sum() / 1000)) - FITTING_S
    settings = melodrive.Settings(
        program="breathe", pace=pace, duration=duration_s, heart_rate="strap"
    )
    events: list[melodrive.Event] = []
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "intervals.txt"), intervals_ms, "%.0f")
        melodrive.run(melodrive.Simulator(speed=50, pulse=path), settings, on_event=events.append)
    return float(np.mean([x.volume < 0.5 for x in events if isinstance(x, melodrive.Feedback)]))


def show(title: str, shares: list[float]) -> None:
    print(f"{title} ({len(shares)}): {np.mean(shares):.0%}", np.round(shares, 2), flush=True)


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(data: Path) -> None:
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    trials = sorted(data.glob("pulse/paced/trial*"))
    show("Paced", [rewarded(np.loadtxt(x), float(x.stem.rpartition("_")[2])) for x in trials])
    free = sorted(data.glob("pulse/marsh/*_beats.txt"))
    show("Free", [rewarded(1000 * np.diff(np.loadtxt(x)), 6, FREE_S) for x in free])
    for state in ("med", "pre"):
        paths = {data / f"pulse/paced/kundalini_{x}_{state}.txt": p for x, p in OWN_PACES.items()}
        show(f"Meditators, {state}", [rewarded(np.loadtxt(x), p, 300) for x, p in paths.items()])
