"""Choose the blink detector's k, leaving out each person in turn. See docs/methods/sonify.md."""

from pathlib import Path

import click
import numpy as np

from melodrive.dsp.artifacts import survey
from melodrive.dsp.artifacts.detector import Detector
from melodrive.dsp.artifacts.rolling import CHUNK_S, RollingDetector

RATE_HZ = 1000
CANDIDATES = np.arange(4, 12.5, 0.5)
MOST_FALSE_SHARE = 0.05


def counts(person: Path, detector: Detector) -> list[int]:
    """Blinks flagged, blinks, clean seconds flagged, and clean seconds."""
    clean_uv, blinks_uv = (
        np.array((person / f"{name}_1.txt").read_text().split(), float)
        for name in ("none", "blink")
    )
    signal_uv = np.concatenate([clean_uv, blinks_uv])
    if detector.live:
        rolling, length = RollingDetector(detector), round(CHUNK_S * RATE_HZ)
        starts = range(0, signal_uv.size - length + 1, length)
        strays = [at for at in starts if rolling.examine(signal_uv[None, at : at + length])]
    else:
        hold = round(survey.ALARM_S * RATE_HZ)
        spans = survey.artifact_spans(signal_uv, detector)
        strays = [at for start, stop in spans for at in range(start, stop - hold + 1)]
    flagged = np.isin(range(signal_uv.size // RATE_HZ), np.array(strays) // RATE_HZ)
    clean, blinks = np.split(flagged, [clean_uv.size // RATE_HZ])
    return [blinks.sum(), blinks.size, clean.sum(), clean.size]


def lowest_safe(table: np.ndarray) -> int:
    """The table is people x candidates x counts."""
    totals = table.sum(axis=0)
    return int(np.argmax(totals[:, 2] <= MOST_FALSE_SHARE * totals[:, 3]))


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(data: Path) -> None:
    people = sorted((data / "artifacts").iterdir())
    for live in (False, True):
        detectors = [Detector.of(RATE_HZ, "robust", k, live=live) for k in CANDIDATES]
        table = np.array([[counts(person, each) for each in detectors] for person in people])
        chosen = [lowest_safe(np.delete(table, out, axis=0)) for out in range(len(people))]
        best = lowest_safe(table)
        print("Live:" if live else "Recording:")
        for words, row in (
            (f"left out, k {CANDIDATES[chosen]}", table[range(len(people)), chosen].sum(axis=0)),
            (f"all people, k {CANDIDATES[best]}", table[:, best].sum(axis=0)),
        ):
            print("  {}: {} of {} blinks, {} of {} clean seconds".format(words, *row))
