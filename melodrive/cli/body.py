"""What train, classify and evaluate do with the body's signals and the brain's areas."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from melodrive.cli import options
from melodrive.errors import MelodriveError

if TYPE_CHECKING:
    from melodrive.learn.body.examples import Cohort

Flags = dict[str, Any]

body_options = options.group(
    click.option("--areas", is_flag=True, help="Add band power by brain area, with its PCA."),
    click.option(
        "--body",
        type=options.PATH,
        nargs=2,
        multiple=True,
        metavar="TASK MEDITATION",
        help="Regress these body signals on the EEG bands; once for each person.",
    ),
)


def train(flags: Flags) -> None:
    from melodrive.learn.body.evaluation import pooled
    from melodrive.learn.body.model import fit

    _protect(flags["model"], *flags["task"], *flags["meditation"])
    cohort = _cohort(flags)
    task, meditation = pooled(cohort.people)
    _write(flags["model"], fit(task, meditation, cohort.variability).to_json())
    click.echo(
        f"Saved {flags['model']}: a linear SVM on {len(task)} windows of the task and "
        f"{len(meditation)} of meditation, with variability from {cohort.variability}"
    )


def classify(flags: Flags) -> None:
    from melodrive.learn.body.examples import examples_of
    from melodrive.learn.body.model import load
    from melodrive.sources.body import read_body

    model = load(flags["model"])
    examples = examples_of(read_body(flags["file"]), model.variability)
    probabilities = model.probabilities(examples.features)
    if target := flags.get("events"):
        lines = "".join(
            json.dumps({"event": "state", "t": t, "meditation": probability}) + "\n"
            for t, probability in zip(examples.ends_s, probabilities, strict=True)
        )
        if target == "-":
            click.echo(lines, nl=False)
            return
        _protect(Path(target), flags["file"], flags["model"])
        _write(Path(target), lines)
    click.echo(f"Meditation in {(probabilities > 0.5).mean():.0%} of {probabilities.size} windows")


def evaluate(flags: Flags) -> None:
    from melodrive.learn.body import evaluation

    cohort = _cohort(flags)
    honest = evaluation.unseen_people if len(cohort.people) > 1 else evaluation.later_blocks
    for folds in (honest, evaluation.random_split):
        found = evaluation.predict(cohort, folds(cohort))
        accuracy = ((found.probabilities > 0.5) == found.is_meditation).mean()
        click.echo(f"{folds.__name__}: accuracy {accuracy:.3f}")


def _cohort(flags: Flags) -> "Cohort":
    from melodrive.learn.body.examples import gather
    from melodrive.sources.body import read_body

    if not flags["task"] or len(flags["task"]) != len(flags["meditation"]):
        raise click.UsageError("Give one --task and one --meditation for each person.")
    pairs = zip(flags["task"], flags["meditation"], strict=True)
    return gather([(read_body(task), read_body(meditation)) for task, meditation in pairs])


def _protect(target: Path, *sources: Path) -> None:
    from melodrive.storage.folder import would_harm

    if any(would_harm(target, source) for source in sources):
        raise MelodriveError(f"Writing {target} would replace an input", "Choose another file")


def _write(path: Path, text: str) -> None:
    from melodrive.storage.append import create_private

    try:
        with open(create_private(path, replace=True), "w", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise MelodriveError(f"Cannot write {path}: {error.strerror}", "Make room") from error
