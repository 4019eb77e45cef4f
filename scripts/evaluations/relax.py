"""Measure the relax program on real recordings, as docs/methods/relax.md describes."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import structlog
from matplotlib.figure import Figure
from scipy.stats import mannwhitneyu

import melodrive
from melodrive.packets import Samples

#: The two others have no usable signal.
WEARERS = "1234579"
JOINED_S = 120
SKIPPED_AFTER_JOIN_S = 8
#: For each set: its tense recordings, the change of name that gives the relaxed one, its channels.
GEL_PAIRS = {
    "eegmmidb": ("*R01.edf", ("R01", "R02"), ("P3", "P4")),
    "eegmat": ("*_2.edf", ("_2", "_1"), ("P3", "P4")),
    "ganglion-eyes": ("*_ex01_s01.edf", ("ex01", "ex02"), ("P4",)),
}


class Pair(NamedTuple):
    source: str
    #: The tense recording and then the relaxed one.
    signal: melodrive.Array
    join_s: float


class Heard(NamedTuple):
    summary: melodrive.Summary
    t: Samples
    indices: Samples
    volumes: Samples


def pairs(data: Path) -> Iterator[Pair]:
    for wearer in WEARERS:
        both = [
            melodrive.read(data / f"muse-rest/p{wearer}_{e}.csv.gz") for e in ("open", "closed")
        ]
        samples_uv = np.hstack([each.samples_uv[:, : JOINED_S * 256] for each in both])
        yield Pair("muse-rest", melodrive.Array(samples_uv, 256, both[0].channels), JOINED_S)
    for source, (pattern, renaming, names) in GEL_PAIRS.items():
        for path in sorted((data / source).glob(pattern)):
            if (partner := path.with_name(path.name.replace(*renaming))).exists():
                both = [melodrive.read(each) for each in (path, partner)]
                samples_uv = np.hstack(
                    [r.samples_uv[list(map(r.channels.index, names))] for r in both]
                )
                yield Pair(
                    source, melodrive.Array(samples_uv, both[0].rate_hz, names), both[0].duration_s
                )


def hear(origin: melodrive.Array | Path, settings: melodrive.Settings) -> Heard | None:
    """None if the session fails."""
    events: list[melodrive.Event] = []
    try:
        summary = melodrive.run(origin, settings, on_event=events.append)
    except melodrive.MelodriveError:
        return None
    rows = [(e.t, e.index, e.volume) for e in events if isinstance(e, melodrive.Feedback)]
    return Heard(summary, *np.reshape(rows, (-1, 3)).T)


def auc(heard: Heard | None, join_s: float) -> float:
    """A failure counts as chance."""
    if heard is None:
        return 0.5
    parts = heard.t > join_s + SKIPPED_AFTER_JOIN_S, heard.t <= join_s
    higher, lower = (heard.indices[part & np.isfinite(heard.indices)] for part in parts)
    if not (higher.size and lower.size):
        return 0.5
    return float(mannwhitneyu(higher, lower).statistic / higher.size / lower.size)


def fall_of_volume(heard: Heard, join_s: float) -> float:
    """From the 30 s before the join to the 30 s after it."""
    before, after = (heard.volumes[abs(heard.t - join_s - s) < 15].mean() for s in (-15, 15))
    return float(before - after)


def print_accuracy(data: Path, settings: melodrive.Settings) -> None:
    results = [(pair, hear(pair.signal, settings)) for pair in pairs(data)]
    for sources in (["muse-rest"], *([each] for each in GEL_PAIRS), list(GEL_PAIRS)):
        chosen = [(pair.join_s, heard) for pair, heard in results if pair.source in sources]
        aucs = [auc(heard, join_s) for join_s, heard in chosen]
        falls = [fall_of_volume(heard, join_s) for join_s, heard in chosen if heard]
        print(
            f"{', '.join(sources)} ({len(aucs)}): AUC {np.mean(aucs):.3f};",
            f"the volume falls by {np.mean(falls):.2f} (median {np.median(falls):.2f})",
        )
        if sources == ["muse-rest"]:
            print("  each:", np.round(aucs, 2), np.round(falls, 2))


def print_sessions(data: Path, settings: melodrive.Settings) -> dict[str, Heard]:
    """Return the sessions in which people only rest, with closed eyes."""
    muse = {path.name[:-7]: hear(path, settings) for path in sorted(data.glob("muse-rest/*.gz"))}
    print("Refused:", [name for name, heard in muse.items() if heard is None])
    usable = {name: heard for name, heard in muse.items() if name[1] in WEARERS}
    shares = [heard.summary.usable_share or 0 if heard else 0 for heard in usable.values()]
    blank = [np.isnan(heard.indices).mean() for heard in usable.values() if heard]
    print(
        f"Usable share: {np.mean(shares):.3f}",
        np.round(shares, 2),
        f"no index: {np.mean(blank):.3f}",
    )
    resting = {name: heard for name, heard in usable.items() if "closed" in name and heard}
    for path in sorted(data.glob("eegmat-rest/*.edf")):
        if heard := hear(path, settings):
            resting[path.stem] = heard
    return resting


def draw(sessions: dict[str, Heard], path: Path) -> None:
    figure = Figure(figsize=(9, 6), layout="constrained")
    chosen = list(sessions.items())[::6]
    for axes, (name, heard) in zip(figure.subplots(len(chosen), sharex=True), chosen, strict=True):
        axes.plot(heard.t, heard.volumes, linewidth=1)
        axes.set(ylim=(0, 1), ylabel=name)
    figure.savefig(path, dpi=120)


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--program", default="relax", help="Measure another program [relax].")
@click.option("--plot", type=click.Path(path_type=Path), help="Draw some sessions' volumes.")
def main(data: Path, program: str, plot: Path | None) -> None:
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    settings = melodrive.Settings(program=program)
    print_accuracy(data, settings)
    sessions = print_sessions(data, settings)
    if plot:
        draw(sessions, plot)
