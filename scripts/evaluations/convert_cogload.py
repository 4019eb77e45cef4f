"""Convert the CogLoad challenge's training data (Gjoreski et al., 2020) to body tables.

Each person gets PERSON-task.csv and PERSON-rest.csv. The data is shuffled stretches of 30 s,
so holes keep them apart. It states no licence: share neither the tables nor a model of them.
"""

from pathlib import Path

import click
import numpy as np

STATES = {"task": "0", "rest": "1"}
FILES = ("gsr.csv", "rr.csv", "hr.csv")
HEADER = "time,skin conductance,rr (s),heart rate"
STRETCH_EVERY_S = 60


def convert(data: Path, out: Path) -> None:
    if missing := [name for name in ("labels.csv", *FILES) if not (data / name).is_file()]:
        raise click.ClickException(f"{data} holds no {missing[0]}")
    labels, people = np.loadtxt(data / "labels.csv", str, delimiter=",").T
    signals = np.stack([np.loadtxt(data / name, delimiter=",") for name in FILES], axis=-1)
    out.mkdir(parents=True, exist_ok=True)
    for number, person in enumerate(np.unique(people), 1):
        for state, label in STATES.items():
            stretches = signals[(people == person) & (labels == label)]
            count, seconds, _ = stretches.shape
            times_s = STRETCH_EVERY_S * np.arange(count)[:, None] + np.arange(seconds)
            rows = np.column_stack([times_s.ravel(), stretches.reshape(-1, len(FILES))])
            target = out / f"person{number}-{state}.csv"
            np.savetxt(target, rows, "%.6g", ",", header=HEADER, comments="")


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("out", type=click.Path(file_okay=False, path_type=Path))
def main(data: Path, out: Path) -> None:
    convert(data, out)
