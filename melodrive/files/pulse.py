"""A pulse in a file of its own: a wave as `time,ppg`, or the intervals between its beats."""

import csv
import math
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from melodrive.errors import MelodriveError, unreadable
from melodrive.files import targets
from melodrive.files.common.text_lines import line_blocks
from melodrive.inputs.recording import Recording
from melodrive.packets import HeartRate, Optics, Samples

_LAYOUTS = "Give a CSV of time,ppg with the time in seconds, or one interval in ms a line"
_PADDING = " \t\"'\ufeff\xa0\x1a"
_LOWEST_RATE_HZ = 10.0
_LONGEST_S = 86400.0
# From 240 down to 24 beats a minute. Single intervals may be far off, as a real strap's are.
_USUAL_INTERVAL_MS = (250.0, 2500.0)
_ANY_INTERVAL_MS = (50.0, 60_000.0)
# A spreadsheet's error, such as #N/A or #DIV/0!, is damage and no remark.
_REMARK = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")
_BEGINS_AS_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,eE+-]*(\s|$)")


@dataclass(frozen=True, slots=True, eq=False)
class Wave:
    #: From 0.
    times_s: Samples
    values: Samples


@dataclass(frozen=True, slots=True, eq=False)
class Intervals:
    rr_ms: Samples


class PulseExport(NamedTuple):
    #: In words.
    what: str
    path: Path
    kind: targets.Kind
    pieces: Iterator[bytes]


def optics_of(recording: Recording) -> list[Optics]:
    """Its pulse wave, if it was read with one."""
    return [each.message for each in recording.optics if isinstance(each.message, Optics)]


def pulse_exports(recording: Recording, beside: Path) -> list[PulseExport]:
    """The files that a recording's pulse makes, named after the export of its EEG."""
    exports = []
    if optics := optics_of(recording):
        path = beside.with_name(f"{beside.stem}-pulse.csv")
        exports.append(PulseExport("pulse wave", path, targets.PULSE_WAVE, _wave_lines(optics)))
    if recording.hearts:
        path = beside.with_name(f"{beside.stem}-beats.csv")
        exports.append(PulseExport("beats", path, targets.BEATS, _beat_lines(recording)))
    return exports


def _wave_lines(optics: Sequence[Optics]) -> Iterator[bytes]:
    """What was lost has no lines, and shows as a jump in the time."""
    yield b"time,ppg\n"
    for each in optics:
        samples = enumerate(each.wave.tolist())
        yield "".join(f"{each.t + n / each.rate_hz:.6f},{x:.10g}\n" for n, x in samples).encode()


def _beat_lines(recording: Recording) -> Iterator[bytes]:
    """A line for each interval, with the time at which it was reported."""
    yield b"time,rr_ms,source\n"
    for sample, heart, _, overdue_s in recording.hearts:
        assert isinstance(heart, HeartRate)
        t = sample / recording.rate_hz + overdue_s
        for rr_ms in heart.rr_ms:
            yield f"{t:.6f},{rr_ms:.10g},{heart.source}\n".encode()


def read_pulse(path: Path) -> Wave | Intervals:
    """Read either layout, gzipped or not."""
    try:
        lines, table = _numbers_in(path)
    except OSError as error:
        raise unreadable(path, error) from error
    if table.shape[1] == 1:
        return _intervals(path, lines, table[:, 0])
    return _wave(path, lines, table[:, 0], table[:, 1])


def _wave(path: Path, lines: list[int], times_s: Samples, values: Samples) -> Wave:
    steps_s = np.diff(times_s)
    if (backwards := np.flatnonzero(~(steps_s > 0))).size:
        raise MelodriveError(
            f"In {path}, the time does not rise at line {lines[backwards[0] + 1]}",
            "Give each sample its own time, in order, in the first column",
        )
    if (step_s := float(np.median(steps_s))) > 1 / _LOWEST_RATE_HZ:
        raise MelodriveError(
            f"The samples of {path} are {step_s:g} s apart, which is too far for a pulse wave",
            _LAYOUTS,
        )
    if times_s[-1] - times_s[0] > _LONGEST_S:
        raise MelodriveError(f"{path} spans more than a day", "Check its times, or cut it")
    is_known = np.isfinite(values)
    if not is_known.any():
        raise MelodriveError(f"{path} has times but no pulse wave", _LAYOUTS)
    return Wave(times_s[is_known] - times_s[0], values[is_known])


def _intervals(path: Path, lines: list[int], rr_ms: Samples) -> Intervals:
    usual_ms = float(np.median(rr_ms))
    if not _USUAL_INTERVAL_MS[0] <= usual_ms <= _USUAL_INTERVAL_MS[1]:
        raise MelodriveError(
            f"The numbers in {path} are about {usual_ms:g}, which is no heartbeat's length in ms",
            _LAYOUTS,
        )
    if (wild := np.flatnonzero((rr_ms < _ANY_INTERVAL_MS[0]) | (rr_ms > _ANY_INTERVAL_MS[1]))).size:
        raise MelodriveError(
            f"Line {lines[wild[0]]} of {path} has an interval of {rr_ms[wild[0]]:g} ms",
            f"Give intervals from {_ANY_INTERVAL_MS[0]:g} to {_ANY_INTERVAL_MS[1]:g} ms",
        )
    return Intervals(rr_ms)


def _numbers_in(path: Path) -> tuple[list[int], Samples]:
    """Return each row's line, and rows x columns with the time first."""
    lines: list[int] = []
    numbers = array("d")
    heading: list[str] = []
    columns: list[int] = []
    for line, cells in _rows(path):
        if not columns:
            # Whatever stands above the first numbers is a heading.
            if not any(map(_BEGINS_AS_NUMBER.match, cells)):
                heading = [cell.casefold() for cell in cells]
                continue
            columns = _columns(path, heading, cells)
        try:
            row = [_number(cells[at]) if at < len(cells) else math.nan for at in columns]
        except ValueError:
            row = [math.nan]
        has_extra = len(cells) > max(len(heading), columns[-1] + 1, columns[0] + 1)
        if has_extra or not math.isfinite(row[0]):
            shown = ",".join(cells)[:40]
            raise MelodriveError(f"Cannot read line {line} of {path}: {shown!r}", _LAYOUTS)
        lines.append(line)
        numbers.extend(row)
    if len(lines) < 2:
        raise MelodriveError(f"{path} holds no pulse", _LAYOUTS)
    return lines, np.frombuffer(numbers).reshape(len(lines), -1)


def _columns(path: Path, heading: list[str], cells: list[str]) -> list[int]:
    if "time" in heading and "ppg" in heading:
        return [heading.index("time"), heading.index("ppg")]
    filled = [at for at, cell in enumerate(cells) if cell]
    if len(filled) > 2:
        raise MelodriveError(
            f"{path} has {len(filled)} columns, and no two of them are named time and ppg", _LAYOUTS
        )
    return filled


def _rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the cells of each line that is neither empty nor a remark."""
    lines = (line for block in line_blocks(path) for line in block.removesuffix("\n").split("\n"))
    for number, line in enumerate(lines, 1):
        content = line.strip(_PADDING + ",;|")
        if not content or _REMARK.match(content):
            continue
        # Beside any other separator, a comma is a decimal one.
        separator = next((each for each in ";\t|," if each in line), None)
        cells = line.split(separator)
        if '"' in line and separator and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        cells = [cell.strip(_PADDING) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        yield number, cells


def _number(cell: str) -> float:
    return float(cell.replace(",", ".").replace("\u2212", "-")) if cell else math.nan
