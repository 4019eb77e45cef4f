"""Print the SVM's figures for a folder that convert-noneeg or convert-cogload wrote."""

from pathlib import Path

import click

from melodrive.errors import MelodriveError
from melodrive.files.body import read_body
from melodrive.learn.body import evaluation
from melodrive.learn.body.examples import gather
from melodrive.views.evaluation.text import score_lines

PROTOCOLS = (evaluation.unseen_people, evaluation.later_blocks, evaluation.random_seconds)


@click.command(help=__doc__)
@click.argument("tables", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(tables: Path) -> None:
    people = sorted(path.name.removesuffix("-task.csv") for path in tables.glob("*-task.csv"))
    if len(people) < 2:
        raise click.ClickException(f"{tables} holds fewer than two *-task.csv")
    try:
        pairs = [
            (read_body(tables / f"{person}-task.csv"), read_body(tables / f"{person}-rest.csv"))
            for person in people
        ]
        cohort = gather(pairs)
        results = [evaluation.result_of(cohort, protocol) for protocol in PROTOCOLS]
    except MelodriveError as error:
        raise click.ClickException(str(error)) from error
    click.echo(f"{len(cohort.people)} people; variability from {cohort.variability}")
    click.echo("\n".join(score_lines(results, "svm")))
