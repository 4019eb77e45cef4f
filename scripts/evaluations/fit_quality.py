"""Refit the quality model, and print the figures of docs/methods/quality.md."""

import dataclasses
import timeit
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import click
import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, StratifiedKFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from melodrive.dsp.quality import coefficients as quality_coefficients
from melodrive.dsp.quality.features import (
    BAND_BINS,
    COLUMNS,
    POWER_OF_1_UV,
    describe,
    standard_second,
)
from melodrive.dsp.quality.grades import MAX_SINE_SWING_UV, grade_channels, is_flat, swings_widely
from melodrive.dsp.quality.model import (
    BAD,
    CLEAN,
    DOMINANT_ALPHA_SHARE,
    EYE,
    GAMMA,
    MIN_WORN_POWER,
    MUSCLE,
    NOT_WORN,
    POWER,
    Logit,
    QualityModel,
    Scale,
)
from melodrive.files.formats import read_recording
from melodrive.inputs.recording import ReadOptions
from melodrive.packets import Samples

Rows = NDArray[np.intp]
#: Takes the rows to learn from and the rows to grade; returns the latter's levels.
Predictor = Callable[[Rows, Rows], Samples]

SEED = 0
FOLDS = 10
INVERSE_PENALTIES = (0.1, 1.0, 10.0)
# The vendor's table runs ten good, ten medium, ten bad, 19 times over: perhaps 19 people.
BLOCK_ROWS = 30
SINE_SWING_COLUMN = 4
# The vendor puts muscle this far from its clean examples, by another measure.
MUSCLE_SDS = 2.5
POSTERIOR = ("P3", "P4", "O1", "O2")
OURS = list(COLUMNS.values())


def load_table(data: Path, name: str) -> tuple[Samples, Samples]:
    """All 88 columns, which are in microvolts and not normalised, and each row's level."""
    folder = data / "melomind" / "quality_model"
    features, levels = (
        np.loadtxt(folder / f"training{part}_{name}QCNEW4.txt") for part in ("Features", "Classes")
    )
    return features, levels


def cut(samples_uv: Samples, rate_hz: int) -> Samples:
    """One row for each whole second of each channel."""
    return samples_uv[:, : samples_uv.shape[1] // rate_hz * rate_hz].reshape(-1, rate_hz)


def load_seconds(
    data: Path, pattern: str, channels: tuple[str, ...], rate_hz: float | None = None
) -> Samples:
    options = ReadOptions(channels, rate_hz)
    recordings = [read_recording(path, options) for path in sorted(data.glob(pattern))]
    return np.vstack([cut(each.samples_uv, round(each.rate_hz)) for each in recordings])


def features_within_rules(seconds_uv: Samples) -> Samples:
    rate_hz = seconds_uv.shape[1]
    kept_uv = [
        row
        for row in seconds_uv - seconds_uv.mean(axis=1, keepdims=True)
        if not is_flat(row[None], rate_hz)[0] and not swings_widely(row[None], rate_hz)[0]
    ]
    return describe(standard_second(np.array(kept_uv), rate_hz))[0]


def alpha_shares(table: Samples) -> Samples:
    shares: Samples = table[:, COLUMNS["alpha"]] * BAND_BINS[2] ** 2 / table[:, COLUMNS["moment_0"]]
    return shares


def breaks_swing_rule(table: Samples) -> NDArray[np.bool_]:
    """The one hard rule that the table's columns can tell."""
    return table[:, SINE_SWING_COLUMN] > MAX_SINE_SWING_UV


def fit_logit(yes: Samples, no: Samples, *, quadratic: bool) -> Logit:
    """The penalty is chosen by folds within the rows given."""
    scores = np.vstack([yes, no])
    count = scores.shape[1]
    pairs = np.triu_indices(count)
    terms = np.hstack([scores, scores[:, pairs[0]] * scores[:, pairs[1]]]) if quadratic else scores
    regression = LogisticRegression(solver="newton-cholesky")
    # scikit-learn 1.10 replaces C with its inverse.
    has_alpha = "alpha" in regression.get_params()
    search = GridSearchCV(
        regression,
        {"alpha": 1 / np.array(INVERSE_PENALTIES)} if has_alpha else {"C": INVERSE_PENALTIES},
        scoring="neg_log_loss",
        cv=StratifiedKFold(3, shuffle=True, random_state=SEED),
    )
    best = search.fit(terms, np.arange(len(scores)) < len(yes)).best_estimator_
    intercept, weights = float(best.intercept_[0]), best.coef_[0]
    if not quadratic:
        return Logit(intercept, weights)
    products = np.zeros((count, count))
    products[pairs] = weights[count:]
    return Logit(intercept, weights[:count], products)


def fit(table: Samples, levels: Samples, also_usable: Samples) -> QualityModel:
    within = ~breaks_swing_rule(table)
    features, levels = table[within][:, OURS], levels[within]
    # No more of them than the vendor has usable rows, so that they do not outvote it.
    also_usable = np.random.default_rng(SEED).permutation(also_usable)[: np.sum(levels > BAD)]
    seen, logs = np.vstack([features, also_usable]), np.log(features)
    scale = Scale(seen.min(axis=0), seen.max(axis=0), logs.mean(axis=0), logs.std(axis=0))
    scores = scale.scores(features)
    usable = np.vstack([scores[levels > BAD], scale.scores(also_usable)])
    clean_gamma = logs[levels == CLEAN, GAMMA]
    return QualityModel(
        scale,
        usable=fit_logit(usable, scores[levels == BAD], quadratic=True),
        clean=fit_logit(scores[levels == CLEAN], scores[levels == EYE], quadratic=False),
        muscle_gamma=float(np.exp(clean_gamma.mean() + MUSCLE_SDS * clean_gamma.std())),
        least_bad_power=float(features[levels == BAD, POWER].min()),
    )


def source(value: object) -> str:
    """A model, or a part of one, as Python."""
    if dataclasses.is_dataclass(value):
        parts = ((field.name, getattr(value, field.name)) for field in dataclasses.fields(value))
        arguments = "".join(f"{name}={source(part)},\n" for name, part in parts if part is not None)
        return f"{type(value).__name__}(\n{arguments})"
    if isinstance(value, np.ndarray):
        digits = np.array2string(value, 76, separator=", ", formatter={"all": "{:.6g}".format})
        return f"np.array(\n{digits}\n)"
    return f"{value:.6g}"


def write_coefficients(model: QualityModel) -> None:
    depth, lines = 0, []
    for line in f"MODEL = {source(model)}".splitlines():
        depth -= line.startswith(")")
        lines.append("    " * depth + line)
        depth += line.endswith("(")
    header = (
        '"""Written by scripts/evaluate fit-quality. Credit: docs/methods/quality.md."""\n\n'
        "import numpy as np\n\n"
        "from melodrive.dsp.quality.model import Logit, QualityModel, Scale\n\n"
        "# fmt: off\n"
    )
    Path(quality_coefficients.__file__).write_text(header + "\n".join(lines) + "\n")


def report_agreement(name: str, predict: Predictor, table: Samples, levels: Samples) -> None:
    classes, blocks = (2 * levels).astype(int), np.arange(len(levels)) // BLOCK_ROWS
    splits = {
        "shuffled": StratifiedKFold(FOLDS, shuffle=True, random_state=SEED).split(table, classes),
        "by block": LeaveOneGroupOut().split(table, groups=blocks),
    }
    print(f"{name:42}", end="")
    for kind, folds in splits.items():
        graded = np.empty_like(levels)
        for train, test in folds:
            graded[test] = predict(train, test)
        graded[graded == MUSCLE] = EYE
        graded[(graded == NOT_WORN) | breaks_swing_rule(table)] = BAD
        usable, exact = np.mean((graded > BAD) == (levels > BAD)), np.mean(graded == levels)
        print(f"  {kind} {usable:.1%} / {exact:.1%}", end="")
    print()


def report_table(table: Samples, levels: Samples, public: Samples) -> None:
    def ours(also_usable: Samples, train: Rows, test: Rows) -> Samples:
        model = fit(table[train], levels[train], also_usable)
        return np.array(model.levels(table[test][:, OURS], alpha_shares(table[test])))

    def other(classifier: object, columns: Samples, train: Rows, test: Rows) -> Samples:
        pipeline = make_pipeline(StandardScaler(), classifier)
        pipeline.fit(columns[train], (2 * levels[train]).astype(int))
        return np.array(pipeline.predict(columns[test]) / 2)

    neighbours = KNeighborsClassifier(19, weights=lambda distance: 1 / (distance**2 + 1e-12))
    print("Agreement with the vendor's table: usable or not / good, medium or bad")
    for name, predict in {
        "ours": partial(ours, public),
        "ours, fitted without eegmmidb": partial(ours, public[:0]),
        "the vendor's 19 neighbours, 88 features": partial(other, neighbours, table),
        "RBF SVM, logs of 88 features": partial(other, SVC(C=10), np.log(np.abs(table) + 1e-9)),
    }.items():
        report_agreement(name, predict, table, levels)
    print(f"swing rule alone, usable: {np.mean(breaks_swing_rule(table) == (levels == BAD)):.1%}")
    dominant = levels[alpha_shares(table) >= DOMINANT_ALPHA_SHARE]
    gamma_limit = fit(table, levels, public).muscle_gamma
    tense = table[levels == CLEAN, COLUMNS["gamma"]] > gamma_limit
    print(f"good rows over the muscle limit: {tense.sum()}")
    print(f"rows where alpha dominates: {dominant.size}; clean: {np.sum(dominant == CLEAN)}")


def report_not_worn(table: Samples, levels: Samples) -> None:
    quiet, not_worn = table[:, COLUMNS["moment_0"]] < MIN_WORN_POWER, levels == NOT_WORN
    print(f"not worn or bad: {np.mean(quiet == not_worn):.1%}", end="; ")
    print(f"of not worn, found {quiet[not_worn].mean():.1%}")


def grade_all(seconds_uv: Samples, model: QualityModel) -> Samples:
    grades = grade_channels(seconds_uv, seconds_uv.shape[1], model=model)
    return np.array([each.value for each in grades])


def report_shares(name: str, values: Samples) -> None:
    shares = (f"{np.mean(values == level):7.1%}" for level in (CLEAN, EYE, MUSCLE, BAD, NOT_WORN))
    print(f"{name:42}{values.size:6}", *shares)


def recordings(data: Path) -> Iterator[tuple[str, Samples]]:
    yield "eegmmidb, eyes open", load_seconds(data, "eegmmidb/*R01.edf", POSTERIOR)
    closed_uv = load_seconds(data, "eegmmidb/*R02.edf", POSTERIOR)
    yield "eegmmidb, eyes closed", closed_uv
    shares = describe(standard_second(closed_uv - closed_uv.mean(axis=1, keepdims=True), 160))[1]
    yield "  where alpha dominates", closed_uv[shares >= DOMINANT_ALPHA_SHARE]
    yield "eegmat", load_seconds(data, "eegmat/*.edf", POSTERIOR)
    yield "ganglion-eyes", load_seconds(data, "ganglion-eyes/*.edf", ("P4",))
    for state in ("relaxed", "concentrating"):
        for pair in (("TP9", "TP10"), ("AF7", "AF8")):
            seconds_uv = load_seconds(data, f"formats/muselsl/*{state}*.csv", pair, 256)
            yield f"muselsl, {state}, {' '.join(pair)}", seconds_uv
    yield "Melomind", 1e6 * np.loadtxt(data / "melomind/recordings/testGood_MM.txt")
    for name in sorted({path.name for path in data.glob("artifacts/*/*.txt")}):
        parts = [np.loadtxt(path).reshape(1, -1) for path in data.glob(f"artifacts/*/{name}")]
        yield f"artifacts, {name[:-6]}", np.vstack([cut(part, 1000) for part in parts])


def report_rates(seconds_uv: Samples, model: QualityModel, rates_hz: Sequence[int]) -> None:
    own = grade_all(seconds_uv, model)
    for rate_hz in rates_hz:
        moved_uv = resample_poly(seconds_uv, rate_hz, seconds_uv.shape[1], axis=1, padtype="line")
        call = partial(grade_channels, moved_uv[own == CLEAN][:2], rate_hz, model=model)
        cost_ms = 1000 * min(timeit.repeat(call, number=20, repeat=50)) / 20
        same = np.mean(grade_all(moved_uv, model) == own)
        print(f"Melomind at {rate_hz:4} Hz: same grade {same:.1%}; two channels {cost_ms:.2f} ms")


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(data: Path) -> None:
    if not (data / "melomind" / "quality_model").is_dir():
        raise click.ClickException(f"{data} has no melomind/quality_model")

    table, levels = load_table(data, "Data570Unguidedtraining")
    people = {
        person: load_seconds(data, f"eegmmidb/{person}R0[12].edf", POSTERIOR)
        for person in sorted({path.name[:4] for path in data.glob("eegmmidb/*.edf")})
    }
    public = {person: features_within_rules(seconds_uv) for person, seconds_uv in people.items()}
    everyone = np.vstack(list(public.values()))
    model = fit(table, levels, everyone)
    write_coefficients(model)

    report_table(table, levels, everyone)
    report_not_worn(*load_table(data, "Data300Bad"))
    muscle_uv = BAND_BINS[-1] * np.sqrt(model.muscle_gamma / POWER_OF_1_UV)
    print(f"never bad under {np.sqrt(model.least_bad_power / POWER_OF_1_UV):.1f} uV RMS")
    print(f"muscle over {muscle_uv:.1f} uV RMS\n")

    print(f"{'Shares':41}seconds       1     0.5    0.25       0      -1")
    loaded = dict(recordings(data))
    for name, seconds_uv in loaded.items():
        report_shares(name, grade_all(seconds_uv, model))
    left_out = []
    for person, seconds_uv in people.items():
        others = np.vstack([rows for name, rows in public.items() if name != person])
        left_out.append(grade_all(seconds_uv, fit(table, levels, others)))
    report_shares("eegmmidb, each person left out", np.concatenate(left_out))
    without = fit(table, levels, everyone[:0])
    report_shares("eegmmidb, fitted without it", grade_all(np.vstack([*people.values()]), without))
    print()
    report_rates(loaded["Melomind"], model, (128, 160, 250, 256, 500, 1000, 2048))
