"""Convert PhysioNet's Non-EEG Dataset (Birjandtalab et al., 2016; ODC-By 1.0) to body tables.

Each person gets PERSON-task.csv (cognitive and emotional stress) and PERSON-rest.csv (the four
relaxations). Physical stress is left out. Times keep the holes between the stages.
"""

from pathlib import Path

import click
import numpy as np
import wfdb

STATES = {"task": ("CognitiveStress", "EmotionalStress"), "rest": ("Relax",)}
HEADER = "time,skin conductance,temperature,heart rate"


def convert(data: Path, out: Path) -> None:
    if not (headers := sorted(data.glob("*_AccTempEDA.hea"))):
        raise click.ClickException(f"{data} holds no *_AccTempEDA.hea")
    out.mkdir(parents=True, exist_ok=True)
    for header in headers:
        person, record = header.name.partition("_")[0], str(header.with_suffix(""))
        wrist = wfdb.rdrecord(record, channel_names=["EDA", "temp"])
        pulse = wfdb.rdrecord(str(data / f"{person}_SpO2HR"), channel_names=["hr"])
        stages = wfdb.rdann(record, "atr")
        seconds = min(wrist.sig_len // wrist.fs, pulse.sig_len)
        each_second = wrist.p_signal[: seconds * wrist.fs].reshape(seconds, wrist.fs, 2).mean(1)
        times_s = np.arange(seconds)
        table = np.column_stack([times_s, each_second, pulse.p_signal[:seconds]])
        # The first stage is marked at sample 1, not 0.
        begun = np.searchsorted(stages.sample // wrist.fs, times_s, side="right")
        names = np.array(["", *stages.aux_note])[begun]
        for state, wanted in STATES.items():
            rows = table[np.isin(names, wanted)]
            np.savetxt(out / f"{person}-{state}.csv", rows, "%.6g", ",", header=HEADER, comments="")


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("out", type=click.Path(file_okay=False, path_type=Path))
def main(data: Path, out: Path) -> None:
    convert(data, out)
