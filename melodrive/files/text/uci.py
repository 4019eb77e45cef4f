"""A trial of the UCI EEG Database: a line a value, as `trial channel sample microvolts`."""

import io
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from melodrive import electrodes
from melodrive.errors import MelodriveError
from melodrive.files.text.cells import number
from melodrive.inputs.limits import check_size
from melodrive.inputs.recording import UV_PER_UNIT, ReadOptions, Recording

_INTERVAL = re.compile(r"^\s*#\s*3[.,]906\d*\s+msecs\s+uV", re.MULTILINE | re.IGNORECASE)
#: The database's rate. Its files round the interval to 3.906 ms.
_RATE_HZ = 256.0


def is_uci(start: str) -> bool:
    return bool(_INTERVAL.search(start[:1024]))


def read_uci(path: Path, blocks: Iterable[str], options: ReadOptions) -> Recording:
    channels: dict[str, dict[int, float]] = {}
    lines = (line for block in blocks for line in io.StringIO(block))
    for line_number, line in enumerate(lines, 1):
        if not line.strip(" \t\n\0\x1a") or line.lstrip().startswith("#"):
            continue
        try:
            name, sample, value = _parse(line)
        except ValueError:
            if not line.endswith("\n"):
                break
            raise MelodriveError(
                f"{path}, line {line_number}: {line.strip()[:40]!r} is not a trial, a channel, a "
                "sample number and a value",
                "Correct or remove that line",
            ) from None
        if sample in channels.setdefault(name, {}):
            raise MelodriveError(
                f"{path}, line {line_number}: sample {sample} of {name} comes a second time",
                "Keep one trial in a file",
            )
        channels[name][sample] = value
        check_size(path, len(channels), sample + 1)
    names = list(map(electrodes.tidy, channels))
    rows = options.pick(names)
    length = max((max(values) + 1 for values in channels.values()), default=0)
    check_size(path, len(rows), length)
    samples = np.full((len(rows), length), np.nan)
    by_row = list(channels.values())
    for signal, row in zip(samples, rows, strict=True):
        signal[list(by_row[row])] = list(by_row[row].values())
    samples *= UV_PER_UNIT[options.unit or "uV"]
    return Recording(_RATE_HZ, tuple(names[row] for row in rows), samples)


def _parse(line: str) -> tuple[str, int, float]:
    _, name, sample, value = line.split()
    if not sample.isdecimal():
        raise ValueError(sample)
    return name, int(sample), number(value, "," if "," in value else ".")
