"""Print the figures of docs/methods/classifiers.md."""

import logging
import statistics
import time
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import click
import numpy as np

from melodrive.errors import MelodriveError
from melodrive.learn import evaluation
from melodrive.learn.classifiers import METHODS
from melodrive.learn.takes import Person, Signal, measure
from melodrive.learn.training import Recipe, fit
from melodrive.sources.file import File, read_file
from melodrive.support import logs

SIX = ("Fp1", "Fz", "P3", "P4", "O1", "O2")
GANGLION = ("P4", "Cz", "F8", "T7")
MELOMIND = ("P3", "P4")
RATE_HZ = 500
# One person's recordings are longer; all are cut alike, so that the test starts at 40 s.
LENGTH_S = 60


def read_people(folder: Path, recipe: Recipe) -> list[Person]:
    """In eegmat, _2 is arithmetic, and _1 is the rest that stands in for meditation."""
    people = []
    for rest in sorted(folder.glob("Subject*_1.edf")):
        files = (rest.with_name(rest.name.replace("_1", "_2")), rest)
        recordings = [read_file(File(file), recipe.extractor.channels) for file in files]
        signals = [
            Signal(file.name, each.samples_uv[:, : LENGTH_S * RATE_HZ], each.rate_hz)
            for file, each in zip(files, recordings, strict=True)
        ]
        people.append(Person(*measure(signals, recipe.extractor)))
    return people


def show(recipe: Recipe, people: Sequence[Person], protocol: evaluation.Protocol) -> None:
    label = f"{recipe.method} {len(recipe.extractor.channels)} ch {recipe.window_s} s"
    try:
        result = evaluation.evaluate(recipe, people, protocol)
    except MelodriveError as error:
        print(f"{label} {protocol.__name__}: {error.cause}", flush=True)
        return
    scores = " ".join(f"{name}={value:.3f}" for name, value in result.predictions.scores.items())
    print(
        f"{label} {result.protocol}: {scores} worst_fold={min(result.folds):.2f}",
        f"confusion={result.predictions.confusion} best={list(result.importances)[:3]}",
        flush=True,
    )


def halves_of_one_recording(people: Sequence[Person]) -> list[evaluation.Fold]:
    """A control with no change of state: the first half of the rest against the second."""
    folds = []
    for _, rest in people:
        training = Person(rest.between(0, 19), rest.between(30, 49))
        test = Person(rest.between(20, 30), rest.between(50, 60))
        folds.append(evaluation.Fold([training], [test]))
    return folds


def show_step_time(method: str) -> None:
    """Noise makes the deepest trees; 20 minutes of it fill the k-NN's store of examples."""
    recipe = Recipe.of(method, tuple(f"E{number}" for number in range(21)), RATE_HZ)
    size = (2, 21, (1200 if recipe.is_general else 180) * RATE_HZ)
    noise_uv = np.random.default_rng(0).standard_normal(size, np.float32).astype(float)
    signals = [Signal("noise", each, RATE_HZ) for each in noise_uv]
    model = fit(recipe, [Person(*measure(signals, recipe.extractor))]).model
    times_ms = []
    for _ in range(200):
        start_s = time.process_time()
        model.probability(noise_uv[0, :, : model.window_s * RATE_HZ], RATE_HZ)
        times_ms.append(1e3 * (time.process_time() - start_s))
    print(
        f"{method} 21 ch: a step takes {statistics.median(times_ms):.1f} ms of processor time",
        f"(99th percentile {np.percentile(times_ms, 99):.1f});",
        f"the file has {len(model.to_bytes()) / 1e3:.0f} kB",
        flush=True,
    )


def show_takes(folder: Path) -> None:
    """In ganglion-eyes, ex01 is eyes open and ex02 closed, each in three takes."""
    for method in ("riemann", "logistic", "forest"):
        recipe = Recipe.of(method, GANGLION, 200)
        people = [
            [_read_take(folder, recipe, first.name[:3], take) for take in (1, 2, 3)]
            for first in sorted(folder.glob("*_ex01_s01.edf"))
        ]
        for protocol in (third_take, one_take_to_another, *evaluation.TAKES[:3]):
            results = [evaluation.evaluate(recipe, takes, protocol) for takes in people]
            scores = [each.predictions.scores["accuracy"] for each in results]
            print(f"{method} {protocol.__name__}: {np.mean(scores):.3f}, worst {min(scores):.2f}")
            if method == "forest":
                break


def _read_take(folder: Path, recipe: Recipe, person: str, take: int) -> Person:
    files = [folder / f"{person}_ex0{state}_s0{take}.edf" for state in (1, 2)]
    signals = [Signal(f.name, read_file(File(f), GANGLION).samples_uv, 200) for f in files]
    return Person(*measure(signals, recipe.extractor))


def third_take(takes: Sequence[Person]) -> list[evaluation.Fold]:
    return [evaluation.Fold(takes[:2], takes[2:])]


def one_take_to_another(takes: Sequence[Person]) -> list[evaluation.Fold]:
    return [evaluation.Fold([early], [late]) for early, late in combinations(takes, 2)]


def show_eegmat(folder: Path) -> None:
    for method in METHODS:
        show_step_time(method)
    for window_s in (10, 30, 60):
        recipe = Recipe.of("knn", SIX, RATE_HZ, window_s)
        people = read_people(folder, recipe)
        for protocol in evaluation.GENERAL:
            show(recipe, people, protocol)
    for method, window in (("riemann", None), ("riemann", 2), ("logistic", None), ("forest", None)):
        for channels in (SIX, MELOMIND):
            recipe = Recipe.of(method, channels, RATE_HZ, window)
            people = read_people(folder, recipe)
            for protocol in evaluation.INDIVIDUAL[: 2 if channels == SIX else 1]:
                show(recipe, people, protocol)
            if (method, window) == ("riemann", None):
                show(recipe, people, halves_of_one_recording)


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(data: Path) -> None:
    if not (data / "eegmat").is_dir():
        raise click.ClickException(f"{data} holds no eegmat/")
    logs.configure(logging.WARNING)
    show_takes(data / "ganglion-eyes")
    show_eegmat(data / "eegmat")
