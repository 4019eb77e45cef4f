"""Count the verdicts on real recordings, as docs/methods/results.md describes."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
import structlog

import melodrive
from evaluations.relax import WEARERS, Heard, hear, pairs
from melodrive.dsp.bands.alpha_peak import standing_peak_hz


def sessions(data: Path, settings: melodrive.Settings) -> Iterator[tuple[str, Heard | None]]:
    muse = [data / f"muse-rest/p{wearer}_closed.csv.gz" for wearer in WEARERS]
    for path in (*sorted(data.glob("eegmat-rest/*.edf")), *muse):
        yield "Rest", hear(path, settings)
    for source, signal, join_s in pairs(data):
        # Its pairs are arithmetic and rest, both with closed eyes.
        if source == "eegmat":
            continue
        yield "Eyes close later", (heard := hear(signal, settings))
        if heard:
            # The first feedback shows how long this calibration took.
            start, stop = (round(t * signal.rate_hz) for t in (int(heard.t[0]), join_s))
            cut_uv = np.delete(signal.samples_uv, slice(start, stop), axis=1)
            heard = hear(melodrive.Array(cut_uv, signal.rate_hz, signal.channels), settings)
        yield "Eyes close at once", heard


def seen_in_noise(seconds: int) -> int:
    """One electrode is the worst case. The power falls with the frequency to the -1st to 4th."""
    generator, hz = np.random.default_rng(0), np.arange(40) / 2
    white = generator.standard_normal((seconds // 2, 2000, 128), np.float32) * np.hanning(128)
    power = (np.abs(np.fft.rfft(white)[..., :40]) ** 2).mean(axis=0)
    power *= np.maximum(hz, 0.5) ** -generator.uniform(-1, 4, (2000, 1))
    return sum(standing_peak_hz(each, hz, seconds // 2) is not None for each in power)


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--program", default="relax", help="Measure another program [relax].")
def main(data: Path, program: str) -> None:
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    counts: dict[str, Counter[str]] = {}
    for name, heard in sessions(data, melodrive.Settings(program=program)):
        counts.setdefault(name, Counter())[str(heard.summary.verdict) if heard else "failed"] += 1
    for name, verdicts in counts.items():
        print(f"{name} ({verdicts.total()}): {dict(verdicts)}")
    for seconds in (40, 150):
        print(f"Alpha seen in 2,000 times {seconds} s of noise: {seen_in_noise(seconds)}")
