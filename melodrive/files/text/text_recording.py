"""A recording as text: read with a sample or a channel on each line, and written as CSV."""

import csv
import dataclasses
import io
import itertools
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import structlog

from melodrive.errors import MelodriveError
from melodrive.files.common.sample_blocks import Report, blocks
from melodrive.files.common.text_lines import line_blocks, text_head
from melodrive.files.text.cells import has_zone, number
from melodrive.files.text.columns import Columns, find_columns
from melodrive.files.text.dialects import find_dialect
from melodrive.files.text.quoted_lines import with_cells_on_one_line
from melodrive.files.text.rows import Rows
from melodrive.files.text.table_layout import Layout, find_layout, not_a_recording, split
from melodrive.files.text.timing import Clues, epoch_scale, find_timing, put_strays_in_line
from melodrive.files.text.uci import is_uci, read_uci
from melodrive.inputs.channel_choice import Signal, choose
from melodrive.inputs.counters import Counted, count_strides
from melodrive.inputs.limits import MOST_CHANNELS, check_size
from melodrive.inputs.recording import ReadOptions, Recording
from melodrive.inputs.timestamp_holes import positions_of, with_holes
from melodrive.inputs.waveforms import excerpt_of
from melodrive.packets import Marker, Samples
from melodrive.settings import Settings
from melodrive.support.spreadsheets import as_cell
from melodrive.support.text import decode

log = structlog.get_logger()

# As where a headset's counter starts again.
_JOIN = "restart"
_SIGNATURES = {
    b"%PDF-": "a PDF document",
    b"PK\x03\x04": "a ZIP archive or an office document",
    b"\xd0\xcf\x11\xe0": "an office document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x1f\x8b": "gzipped twice",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_MOST_CONTROL_SHARE = 0.02
_HOUR_S, _DAY_S = 3600, 86400


def read_text(path: Path, options: ReadOptions) -> Recording:
    _refuse_binary(path)
    with closing(line_blocks(path)) as as_written:
        rest = with_cells_on_one_line(as_written)
        start = "".join(itertools.islice(rest, 2))
        blocks = itertools.chain([start], rest)
        if not start.strip():
            raise MelodriveError(f"{path} is empty", "Choose another file")
        if is_uci(start):
            return read_uci(path, blocks, options)
        layout = find_layout(path, start)
        is_one_line = len(layout.examples) == 1 and layout.width > 1
        if not layout.labels and (is_one_line or layout.width > MOST_CHANNELS):
            return _read_vectors(path, blocks, layout, options)
        return _read_table(path, blocks, layout, options)


def _refuse_binary(path: Path) -> None:
    head = text_head(path)
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            raise not_a_recording(path, kind)
    text = decode(head).rstrip("\0")
    if len(_CONTROL.findall(text)) > _MOST_CONTROL_SHARE * len(text) or (head and not text):
        raise not_a_recording(path, "binary data of an unknown kind")


def _read_table(
    path: Path, blocks: Iterable[str], layout: Layout, options: ReadOptions
) -> Recording:
    dialect = find_dialect(path, layout)
    columns = find_columns(path, layout, dialect, options)
    is_stamped = columns.time is not None and "stamp" in columns.labels[columns.time].lower()
    scale = 1 if columns.time_is_clock else columns.seconds_per_unit
    clues = Clues(path, dialect, options.rate_hz, scale, is_host_clock=is_stamped)
    rows = Rows(path, layout, columns)
    rows.read(blocks)
    if not rows.count:
        raise MelodriveError(f"{path} holds no samples", "Choose another file")
    counted = None if columns.counter is None else count_strides(rows.take(columns.counter))
    if counted and counted.strays.size:
        _pass_over_strays(path, rows, counted)
    times = _times(rows, columns)
    if times is not None:
        put_strays_in_line(times, clues)
    started = None if times is None else _started(times[0], layout, columns)
    clues = dataclasses.replace(clues, is_host_clock=is_stamped or bool(started))
    timing = find_timing(rows.count, times, counted, clues)
    rows.markers += (Marker(row, _JOIN) for row in timing.joins)
    del times
    signals = {at: rows.take(at) for at in set(columns.choice.positions)}
    values = np.array([signals[at] for at in columns.choice.positions])
    del signals
    values = with_holes(path, values, timing.strides, timing.rate_hz, "data row")
    positions = positions_of(timing.strides)
    markers = (
        Marker(int(positions[min(marker.sample, rows.count - 1)]), marker.text)
        for marker in sorted(rows.markers, key=lambda marker: marker.sample)
    )
    recording = columns.choice.recording(timing.rate_hz, values)
    return dataclasses.replace(recording, markers=tuple(markers), started=started)


def _pass_over_strays(path: Path, rows: Rows, counted: Counted) -> None:
    log.warning(
        f"{path} has {counted.strays.size} row(s) whose counter fits nowhere, the first at data "
        f"row {counted.strays[0] + 1}; {counted.surplus.size} stood for no sample and are left out"
    )
    rows.drop(counted.surplus)


def _times(rows: Rows, columns: Columns) -> Samples | None:
    """Take the time column, with its empty cells filled and any midnight unwrapped."""
    if columns.time is None:
        return None
    times = rows.take(columns.time)
    if not (is_known := np.isfinite(times)).all():
        known = np.flatnonzero(is_known)
        if known.size < 2:
            return None
        step = (times[known[-1]] - times[known[0]]) / (known[-1] - known[0])
        line = step * np.arange(times.size)
        times = line + np.interp(np.arange(times.size), known, (times - line)[known])
    if columns.time_is_clock and times.max() <= _DAY_S:
        # A spreadsheet may keep only the minutes and seconds.
        period_s = _HOUR_S if times.max() <= _HOUR_S else _DAY_S
        times[1:] += period_s * np.cumsum(np.diff(times) < -period_s / 2)
    return times


def _started(first: float, layout: Layout, columns: Columns) -> datetime | None:
    if columns.time is None or not (scale := epoch_scale(first)):
        return None
    started = datetime.fromtimestamp(first * scale, UTC)
    is_local = columns.time_is_clock and not has_zone(layout.column(columns.time)[0])
    return started.replace(tzinfo=None) if is_local else started


def _read_vectors(
    path: Path, blocks: Iterable[str], layout: Layout, options: ReadOptions
) -> Recording:
    if not (rate_hz := options.rate_hz):
        raise MelodriveError(f"{path} has no times that show its sample rate", "Pass --rate HZ")
    signals = []
    lines = (line for block in blocks for line in block.removesuffix("\n").split("\n"))
    for line_number, line in enumerate(lines, 1):
        if line_number > layout.heading_lines and line.strip():
            cells = split(line.rstrip(f"{layout.delimiter or ''} "), layout.delimiter)
            del cells[: layout.has_index]
            signals.append(np.array([_number(path, line_number, cell, layout) for cell in cells]))
            check_size(path, len(signals), len(cells))
    described = [Signal(at, "", "uV", excerpt=excerpt_of(row)) for at, row in enumerate(signals)]
    choice = choose(path, described, options)
    values = np.full((len(choice.positions), max(map(len, signals))), np.nan)
    for row, at in zip(values, choice.positions, strict=True):
        row[: signals[at].size] = signals[at]
    return choice.recording(rate_hz, values)


def _number(path: Path, line_number: int, cell: str, layout: Layout) -> float:
    try:
        return number(cell, layout.decimal_mark)
    except ValueError:
        raise MelodriveError(
            f"{path}, line {line_number}: {cell[:40]!r} is not a number",
            "Correct the cell, or empty it to mark it as missing",
        ) from None


def as_csv(recording: Recording, report: Report, _settings: Settings) -> Iterator[bytes]:
    """`time` in seconds, then microvolts, with every digit that is needed to read them back."""
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(["time", *map(as_cell, recording.channels)])
    # Without a mark, spreadsheets read labels in the local code page.
    yield header.getvalue().encode("ascii" if header.getvalue().isascii() else "utf-8-sig")
    for first, block_uv in blocks(recording.samples_uv):
        report(first / recording.samples)
        rows = enumerate(block_uv.T.tolist(), first)
        yield "".join(_line([at / recording.rate_hz, *row]) for at, row in rows).encode()


def _line(values: list[float]) -> str:
    return ",".join(repr(value) if math.isfinite(value) else "" for value in values) + "\n"
