"""CSV with a header: an optional time column in seconds, then a column a channel."""

import csv
from array import array
from pathlib import Path

import numpy as np

from melodrive import electrodes
from melodrive.errors import MelodriveError
from melodrive.sources.labels import is_eeg
from melodrive.sources.recording import UV_PER_UNIT, ReadOptions, Recording
from melodrive.stream import Samples
from melodrive.text import detect_encoding


def read_table(path: Path, head: bytes, options: ReadOptions) -> Recording:
    header, values = _read_cells(path, detect_encoding(head))
    labels = [label.strip().lower() for label in header]
    eeg = [at for at, label in enumerate(labels) if label != "time" and is_eeg(label)]
    if not eeg:
        raise MelodriveError(f"{path} has no EEG column", "Name the channels in its first row")
    names = [electrodes.tidy(header[at]) for at in eeg]
    rows = options.pick(names)
    rate_hz = options.rate_hz
    if not rate_hz and "time" in labels:
        rate_hz = _rate_hz(values[labels.index("time")])
    if not rate_hz:
        raise MelodriveError(f"{path} does not show its sample rate", "Pass --rate HZ")
    samples_uv = values[[eeg[row] for row in rows]] * UV_PER_UNIT[options.unit or "uV"]
    return Recording(rate_hz, tuple(names[row] for row in rows), samples_uv)


def _read_cells(path: Path, encoding: str) -> tuple[list[str], Samples]:
    cells = array("d")
    with path.open(encoding=encoding, errors="replace", newline="") as file:
        reader = csv.reader(file)
        try:
            header = next(reader)
            for row in filter(None, reader):
                if len(row) != len(header):
                    raise ValueError(f"{len(row)} cells under {len(header)} labels")
                cells.extend(float(cell.strip() or "nan") for cell in row)
        except (ValueError, csv.Error) as error:
            raise MelodriveError(
                f"{path} cannot be read as EDF or CSV: line {reader.line_num}: {error}",
                "Give a CSV file with one row of labels and then numbers",
            ) from error
    return header, np.array(cells).reshape(-1, len(header)).T


def _rate_hz(times_s: Samples) -> float | None:
    if times_s.size < 2 or not times_s[-1] > times_s[0]:
        return None
    rate_hz = float((times_s.size - 1) / (times_s[-1] - times_s[0]))
    return float(round(rate_hz)) if abs(rate_hz - round(rate_hz)) < 1e-3 * rate_hz else rate_hz
