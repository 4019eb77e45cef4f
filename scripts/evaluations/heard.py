"""Measure whether a lasting change is heard, as docs/methods/relax.md describes."""

from collections.abc import Callable, Iterator
from pathlib import Path

import click
import numpy as np
import structlog
from scipy.stats import mannwhitneyu

import melodrive
from evaluations.relax import WEARERS, Heard, hear
from melodrive.analysis import Memory
from melodrive.indices.shaping import shaper_for
from melodrive.packets import Samples

JOIN_S, SETTLED_S, STEP_AT_S = 150, 30, 120
CLOSED_S = ((46.2, 65.4), (89.2, 118.8))
SITTING_S, CHANGE_AT_S = 1200, 600
#: In decibels, against the time in seconds.
CHANGES: dict[str, Callable[[Samples], Samples]] = {
    "none": np.zeros_like,
    "a fall of 3 dB at 10:00": lambda t: np.where(t > CHANGE_AT_S, -3.0, 0.0),
    "a rise of 3 dB at 10:00": lambda t: np.where(t > CHANGE_AT_S, 3.0, 0.0),
    "a drift down by 3 dB": lambda t: -3 * t / SITTING_S,
    "a drift up by 3 dB": lambda t: 3 * t / SITTING_S,
}
SPANS_S = ((0, 600), (600, 690), (780, 900), (900, 1200))


def rewarded(heard: Heard, from_s: float = 0, to_s: float = np.inf) -> float:
    return float(np.mean(heard.volumes[(heard.t > from_s) & (heard.t <= to_s)] < 0.5))


def held(origin: melodrive.Array | Path, program: str) -> Heard:
    if heard := hear(origin, melodrive.Settings(program=program)):
        return heard
    raise click.ClickException(f"A session of {program} failed")


def print_eyes_opening(data: Path) -> None:
    rows = []
    for wearer in WEARERS:
        closed, opened = (
            melodrive.read(data / f"muse-rest/p{wearer}_{e}.csv.gz") for e in ("closed", "open")
        )
        join, settled = JOIN_S * 256, SETTLED_S * 256
        joined_uv = np.hstack([closed.samples_uv[:, :join], opened.samples_uv[:, settled:join]])
        heard = held(melodrive.Array(joined_uv, 256, closed.channels), "relax")
        before, after = heard.volumes[heard.t <= JOIN_S], heard.volumes[heard.t > JOIN_S + 45]
        auc = mannwhitneyu(after, before).statistic / after.size / before.size
        rows.append((rewarded(heard, 0, JOIN_S), rewarded(heard, JOIN_S + 45), auc))
    print("Eyes open. Rewarded before, rewarded after, AUC:", np.mean(rows, axis=0).round(2))
    print("  rewarded after, by wearer:", np.round(rows, 2)[:, 1])


def print_arithmetic(data: Path) -> None:
    rows = []
    for path in sorted(data.glob("eegmat-rest/*.edf")):
        rest, task = melodrive.read(path), melodrive.read(data / f"eegmat/{path.stem[:9]}_2.edf")
        task_uv = task.samples_uv[[task.channels.index(name) for name in rest.channels]]
        joined_uv = np.hstack([rest.samples_uv, task_uv])
        heard = held(melodrive.Array(joined_uv, rest.rate_hz, rest.channels), "relax")
        rows.append((rewarded(heard, 0, rest.duration_s), rewarded(heard, rest.duration_s + 5)))
    print("Arithmetic. Rewarded before, rewarded after:", np.mean(rows, axis=0).round(2))


def resting(data: Path, program: str) -> Iterator[Heard]:
    muse = [data / f"muse-rest/p{wearer}_closed.csv.gz" for wearer in WEARERS]
    for path in (*muse, *sorted(data.glob("eegmat-rest/*.edf"))):
        yield held(path, program)


def lengthened(heard: Heard, change_db: Callable[[Samples], Samples]) -> Heard:
    """Its index, run forwards and backwards for twenty minutes, with a change added."""
    t = np.arange(0, SITTING_S, np.median(np.diff(heard.t)))
    indices = np.resize(np.r_[heard.indices, heard.indices[::-1]], t.size) + change_db(t)
    shaper = shaper_for(0.65, Memory.CALM)
    volumes = list(map(shaper.volume, t.tolist(), indices.tolist()))
    return Heard(heard.summary, t, indices, np.array(volumes))


def restlessness(heard: Heard) -> tuple[float, float, float]:
    """Crossings of 0.5 a minute; and of the rise in 3 s, the 95th percentile and the most."""
    levels_db, steps = 20 * np.log10(heard.volumes), round(3 / np.median(np.diff(heard.t)))
    rises_db = levels_db[steps:] - levels_db[:-steps]
    crossings = np.count_nonzero(np.diff(heard.volumes < 0.5))
    return 60 * crossings / np.ptp(heard.t), np.percentile(rises_db, 95), rises_db.max()


def answer_s(heard: Heard, step_db: float) -> float:
    """From a step in the index until the volume is 1 dB from where it would have been."""
    plain, stepped = (
        np.array(list(map(shaper_for(0.65, Memory.CALM).volume, heard.t, indices)))
        for indices in (heard.indices, heard.indices + step_db * (heard.t > STEP_AT_S))
    )
    times_s = heard.t[abs(20 * np.log10(stepped / plain)) >= 1]
    return float(times_s.min(initial=np.inf) - STEP_AT_S)


def print_band_that_stays_on(data: Path) -> None:
    settings = melodrive.Settings(program="relax", calibration_seconds=15)
    heard = hear(data / "muse-eyes/eyes_closed_twice.csv.gz", settings)
    assert heard
    is_closed = np.any([(heard.t > start) & (heard.t < end) for start, end in CLOSED_S], axis=0)
    opened, closed = heard.volumes[~is_closed], heard.volumes[is_closed]
    auc = mannwhitneyu(opened, closed).statistic / opened.size / closed.size
    shares = np.round([np.mean(closed < 0.5), np.mean(opened < 0.5), auc], 2)
    print("The band stays on. Rewarded when closed, when open, AUC:", shares)


def print_rest(data: Path, program: str) -> None:
    people = list(resting(data, program))
    shares = np.array([rewarded(each) for each in people])
    spans = [np.ptp(np.percentile(each.volumes, (10, 90))) for each in people]
    print(
        f"{program} at rest: {np.sum((shares >= 0.4) & (shares <= 0.85))} of {len(people)} are",
        f"rewarded 40 to 85 % of the time ({shares.min():.0%} to {shares.max():.0%});",
        f"median span {np.median(spans):.2f};",
        f"alpha seen in {sum(bool(each.summary.alpha_seen) for each in people)}",
    )
    table = np.array(list(map(restlessness, people)))
    print("  median crossings a minute, and rise in dB:", np.median(table[:, :2], axis=0).round(1))
    print(f"  the greatest rise in 3 s: {table[:, 2].max():.1f} dB")
    if program == "sleep":
        return
    for step_db in (6, -6):
        median_s = np.median([answer_s(each, step_db) for each in people])
        print(f"  a step of {step_db:+} dB is heard after {median_s:.2f} s")
    print("  Mean and least share rewarded in the seconds", SPANS_S)
    for name, change_db in CHANGES.items():
        sittings = [lengthened(each, change_db) for each in people]
        table = np.array([[rewarded(each, *span_s) for span_s in SPANS_S] for each in sittings])
        print(f"  {name}:", table.mean(axis=0).round(2), table.min(axis=0).round(2))


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(data: Path) -> None:
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    print_eyes_opening(data)
    print_arithmetic(data)
    print_band_that_stays_on(data)
    for program in ("relax", "deep", "sleep"):
        print_rest(data, program)
