"""Measure the accuracy and the delay of the indices, as docs/methods/indices.md describes."""

import itertools
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import click
import numpy as np
import structlog
from matplotlib.figure import Figure
from scipy.stats import mannwhitneyu, sem

import melodrive
from melodrive.events import Feedback
from melodrive.files.formats import read_recording
from melodrive.indices.alpha import smoother as alpha_smoother
from melodrive.inputs.recording import ReadOptions
from melodrive.packets import Samples
from melodrive.settings import Settings

#: For each set: its tense recordings, the change of name that gives the relaxed one, its channels.
SETS = {
    "eegmmidb": ("*R01.edf", ("R01", "R02"), ("P3", "P4")),
    "eegmat": ("*_2.edf", ("_2", "_1"), ("P3", "P4")),
    "ganglion-eyes": ("*_ex01_s01.edf", ("ex01", "ex02"), ("P4",)),
}
#: Its licence is unconfirmed, so nothing is chosen on it.
HELD_OUT = "ganglion-eyes"
SKIPPED_AFTER_JOIN_S = 8
SMOOTHINGS_S = (0.04, None, 0.5, 1, 3)
MAX_DELAY_S = 0.5
RATE_HZ = 250
CYCLES = 20
SNR, ALPHA = Settings(), Settings(index="alpha")


@dataclass(frozen=True, eq=False)
class Person:
    origin: str
    rate_hz: float
    #: The tense recording and then the relaxed one.
    samples_uv: Samples
    join_s: float


class Steps(NamedTuple):
    """A 10 Hz tone that steps up and down over pink noise."""

    high_uv: float = 14
    hold_s: float = 10
    channels: int = 2
    steps_in_calibration: bool = False


def people(folder: Path) -> Iterator[Person]:
    for origin, (pattern, renaming, channels) in SETS.items():
        for path in sorted((folder / origin).glob(pattern)):
            if (partner := path.with_name(path.name.replace(*renaming))).exists():
                tense, relaxed = (read_recording(p, ReadOptions(channels)) for p in (path, partner))
                samples_uv = np.hstack((tense.samples_uv, relaxed.samples_uv))
                yield Person(origin, tense.rate_hz, samples_uv, tense.duration_s)


def feedback(samples_uv: Samples, rate_hz: float, settings: Settings) -> Samples:
    """Return the times, indices and volumes of a replay."""
    names = ("P3", "P4")[: len(samples_uv)]
    heard: list[melodrive.Event] = []
    melodrive.run(melodrive.Array(samples_uv, rate_hz, names), settings, on_event=heard.append)
    rows = [(each.t, each.index, each.volume) for each in heard if isinstance(each, Feedback)]
    return np.array(rows).T


def accuracy(person: Person, settings: Settings) -> tuple[float, float, float]:
    """Return the AUC of the index, that of the volume, and the share with no index."""
    t, index, volume = feedback(person.samples_uv, person.rate_hz, settings)
    tense, relaxed = t <= person.join_s, t > person.join_s + SKIPPED_AFTER_JOIN_S

    def auc(values: Samples) -> float:
        higher, lower = (values[part & np.isfinite(values)] for part in (relaxed, tense))
        return float(mannwhitneyu(higher, lower).statistic / higher.size / lower.size)

    return auc(index), auc(-volume), float(np.isnan(index[tense | relaxed]).mean())


def delays_s(steps: Steps, settings: Settings, share: float = 0.5) -> list[float]:
    """Return how long the index and the volume take to cover a share of the mean step."""
    # The odd length puts the steps at every phase of the tone, the updates and the seconds.
    hold_s = steps.hold_s + 0.0765
    time_s = np.arange(round((31 + 2 * hold_s * CYCLES) * RATE_HZ)) / RATE_HZ - 30
    high = (time_s // hold_s % 2 == 0) & ((time_s >= 0) | steps.steps_in_calibration)
    tone_uv = np.where(high, steps.high_uv, 5) * np.sin(2 * np.pi * 10 * time_s)
    t, index, volume = feedback(tone_uv + pink_uv(steps.channels, time_s.size), RATE_HZ, settings)

    since_s = np.arange(0, hold_s, 0.01)
    onsets_s = 30 + hold_s * np.arange(2, 2 * CYCLES)
    newest = np.searchsorted(t, onsets_s[:, None] + since_s, side="right") - 1
    results = []
    for values in (index[newest], -volume[newest]):
        rise, fall = np.nanmean(values[::2], axis=0), np.nanmean(values[1::2], axis=0)
        top, bottom = (each[since_s > 0.7 * hold_s].mean() for each in (rise, fall))
        covered = np.array([rise - bottom, top - fall]) / (top - bottom)
        results.append(float(since_s[np.argmax(covered >= share, axis=1)].mean()))
    return results


def pink_uv(channels: int, size: int) -> Samples:
    hz = np.fft.rfftfreq(size, 1 / RATE_HZ)
    white = np.fft.rfft(np.random.default_rng(0).standard_normal((channels, size)))
    pink: Samples = np.fft.irfft(white * (hz > 0.5) / np.sqrt(np.maximum(hz, 0.5)), size)
    return 8 * pink / float(pink.std())


def left_out_auc(everyone: Sequence[Person]) -> float:
    """Score each person with the smoother's constants that suit the others best."""
    table = []
    for trend_s, ratio in itertools.product((12.0, 30.0), (3.0, 5.0, 8.0)):
        with patch.multiple(alpha_smoother, TREND_S=trend_s, DOUBTFUL_RATIO=ratio):
            if max(delays_s(Steps(hold_s=60, channels=1), ALPHA)) <= MAX_DELAY_S:
                table.append([accuracy(person, ALPHA)[0] for person in everyone])
    aucs = np.array(table)
    voters = np.array([person.origin != HELD_OUT for person in everyone])
    others = voters & ~np.eye(len(everyone), dtype=bool)
    return float(np.mean([aucs[np.argmax(aucs @ row), at] for at, row in enumerate(others)]))


def compare(everyone: Sequence[Person]) -> dict[str, tuple[float, float]]:
    """Print a row for each index and smoothing, and return their delays and AUCs."""
    variants = {"snr": SNR}
    variants |= {f"{s or 'default'}": ALPHA.updated({"smoothing": s}) for s in SMOOTHINGS_S}
    origins = np.array([person.origin for person in everyone])
    points, snr_aucs = {}, np.array([accuracy(person, SNR)[0] for person in everyone])
    print("variant | delay s | AUC | gain over snr | from volume | blank", *SETS, sep=" | ")
    for name, settings in variants.items():
        aucs, volume_aucs, blank = np.array([accuracy(each, settings) for each in everyone]).T
        delay_s = delays_s(Steps(hold_s=30), settings)[0]
        points[name] = delay_s, aucs.mean()
        print(
            f"{name} | {delay_s:.2f} | {aucs.mean():.3f}",
            f"{np.mean(aucs - snr_aucs):+.3f} +- {sem(aucs - snr_aucs):.3f}",
            f"{volume_aucs.mean():.3f} | {blank.mean():.1%}",
            *(f"{aucs[origins == origin].mean():.3f}" for origin in SETS),
            sep=" | ",
        )
    return points


def print_delays() -> None:
    cases = [
        Steps(14, hold_s, channels, stepping)
        for hold_s in (5, 10, 30, 60)
        for channels, stepping in ((2, False), (1, False), (2, True))
    ]
    for steps in (*cases, Steps(7, 30), Steps(10, 30), Steps(25, 30)):
        print(steps, "index and volume:", np.round(delays_s(steps, ALPHA), 2))
    print("To 90 % of the step:", np.round(delays_s(Steps(hold_s=30), ALPHA, share=0.9), 2))


def cpu_ms_per_second(settings: Settings, seconds: int = 600) -> float:
    samples_uv = pink_uv(2, seconds * RATE_HZ)
    began_s = time.process_time()
    feedback(samples_uv, RATE_HZ, settings)
    return 1000 * (time.process_time() - began_s) / seconds


def draw(points: dict[str, tuple[float, float]], path: Path) -> None:
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    alpha = {name: point for name, point in points.items() if name != "snr"}
    axes.plot(*zip(*alpha.values(), strict=True), "o-", label="alpha, by --smoothing")
    axes.plot(*points["snr"], "s", label="snr")
    for name, point in alpha.items():
        axes.annotate(name, point, xytext=(6, -11), textcoords="offset points")
    axes.set(xlabel="Half-way delay (s)", ylabel="Mean AUC, relaxed against tense", xlim=(0, None))
    axes.margins(0.1)
    axes.grid(alpha=0.3)
    axes.legend(loc="lower center")
    figure.savefig(path, dpi=120)


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--plot", type=click.Path(path_type=Path), help="Draw accuracy against delay.")
def main(data: Path, plot: Path | None) -> None:
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    if not (everyone := list(people(data))):
        raise click.ClickException(f"{data} holds none of: {', '.join(SETS)}")
    points = compare(everyone)
    if plot:
        draw(points, plot)
    print_delays()
    print(f"Each of {len(everyone)} people left out of the choice: {left_out_auc(everyone):.3f}")
    print(f"CPU for a second of signal, grading included: {cpu_ms_per_second(ALPHA):.1f} ms")
