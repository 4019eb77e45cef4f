"""Reads a table's rows: plain stretches with NumPy's C reader, and odd lines one by one."""

import math
from array import array
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import structlog
from numpy.typing import NDArray

from melodrive.errors import MelodriveError
from melodrive.files.text.cells import clock_s, is_clock, is_comment, is_missing, is_number, number
from melodrive.files.text.columns import Columns
from melodrive.files.text.table_layout import Layout, Row, split
from melodrive.inputs.limits import check_size
from melodrive.packets import Marker, Samples

log = structlog.get_logger()

#: Halving a stretch to find its odd line stops paying at about this many lines.
_FEW_LINES = 16
_ROWS_COMPARED = 50
# A power cut leaves zeros, and DOS ended files with Ctrl-Z.
_FILLER = "\0\x1a"


class Rows:
    """The wanted columns of a table. Its markers count rows, since holes are not yet known."""

    def __init__(self, path: Path, layout: Layout, columns: Columns) -> None:
        self.count = 0
        self.markers: list[Marker] = []
        self._path, self._layout, self._columns = path, layout, columns
        clocks = [at for at in (columns.time, columns.counter) if at is not None]
        self._values = {at: array("d") for at in (*columns.choice.positions, *clocks)}
        self._least_width = max(*columns.signals, *self._values) + 1
        self._usual_row_fits = layout.width >= self._least_width and not any(
            layout.column(at) for at in range(len(columns.labels), layout.width)
        )
        self._marker_columns = [*columns.markers, *columns.marker_signs]
        self._held_markers = dict.fromkeys(self._marker_columns, "")
        self._signs: dict[int, str] = {}
        self._empty_rows = 0
        self._clock = columns.time if columns.time_is_clock else None
        self._converters: dict[Any, Any] = {}
        if layout.decimal_mark == ",":
            self._converters = dict.fromkeys(self._values, _with_decimal_comma)
        if self._clock is not None:
            self._converters[self._clock] = clock_s
        kinds = dict.fromkeys(self._marker_columns, "O") | dict.fromkeys(self._values, "f8")
        self._dtype = np.dtype([(str(at), kinds.get(at, "U1")) for at in range(layout.width)])

    def read(self, blocks: Iterable[str]) -> None:
        for first, lines in without_cut_line(self._path, blocks, self._layout):
            self._add_lines(first, lines)
            check_size(self._path, len(self._columns.choice.positions), self.count)
        told = {marker.sample for marker in self.markers}
        self.markers += (Marker(row, text) for row, text in self._signs.items() if row not in told)

    def take(self, column: int) -> Samples:
        """Hand over a column, and with it its memory."""
        return np.frombuffer(self._values.pop(column))

    def drop(self, rows: NDArray[np.int_]) -> None:
        for at, values in self._values.items():
            self._values[at] = array("d", np.delete(np.frombuffer(values), rows).tobytes())
        self.markers = [
            Marker(each.sample - int(np.searchsorted(rows, each.sample)), each.text)
            for each in self.markers
        ]
        self.count -= rows.size

    def _add_lines(self, first: int, lines: list[str]) -> None:
        if not any(map(str.strip, lines)):
            return
        if (table := self._parse_plain(lines)) is not None:
            self._add_plain(table)
        elif len(lines) > _FEW_LINES:
            half = len(lines) // 2
            self._add_lines(first, lines[:half])
            self._add_lines(first + half, lines[half:])
        else:
            for line_number, line in enumerate(lines, first):
                self._add_odd(line_number, split(line, self._layout.delimiter))

    def _parse_plain(self, lines: list[str]) -> Any:
        """Return a record a line, or None if any line needs a closer look."""
        if self._empty_rows or not self._usual_row_fits:
            return None
        try:
            table = np.loadtxt(
                lines,
                self._dtype,
                comments=None,
                delimiter=self._layout.delimiter,
                converters=self._converters,
                quotechar='"',
                ndmin=1,
            )
        except ValueError:
            return None
        # A stray quotation mark swallows the lines after it.
        is_whole = len(table) == len(lines) - lines.count("")
        return table if is_whole and not self._has_event_rows(table) else None

    def _has_event_rows(self, table: Any) -> bool:
        first = table[str(self._columns.choice.positions[0])]
        return bool(self._columns.markers and np.isnan(first).any())

    def _add_plain(self, table: Any) -> None:
        for at, values in self._values.items():
            values.frombytes(table[str(at)].tobytes())
        for at in self._marker_columns:
            if at < self._layout.width:
                cells = table[str(at)]
                for row in (0, *np.flatnonzero(cells[1:] != cells[:-1]) + 1):
                    self._mark(self.count + int(row), at, cells[row])
            else:
                self._mark(self.count, at, "")
        self.count += len(table)

    def _add_odd(self, line_number: int, row: Row) -> None:
        columns = self._columns
        if not any(row):
            # With no clock to show a hole, empty cells between samples are the hole.
            self._empty_rows += len(row) > 1 and columns.time is None and columns.counter is None
        elif self._is_remark(row):
            pass
        elif events := self._events(row):
            self.markers += (Marker(self.count, text) for text in events)
        else:
            self._check_width(line_number, row)
            for at, values in self._values.items():
                values.extend([math.nan] * self._empty_rows)
                values.append(self._value(line_number, at, row[at]))
            self.count, self._empty_rows = self.count + self._empty_rows + 1, 0
            for at in self._marker_columns:
                self._mark(self.count - 1, at, row[at] if at < len(row) else "")

    def _is_remark(self, row: Row) -> bool:
        """A comment, a footer such as BioTrace+'s, or the labels over again."""
        is_footer = row[0].startswith("<") and row[0].endswith(">")
        return is_comment(row[0]) or is_footer or row == self._layout.labels

    def _events(self, row: Row) -> list[str]:
        """Return the texts of a row that holds events in place of a sample."""
        if len(self._columns.labels) > 1 and row[0][:1].isalpha() and not any(row[1:]):
            return [] if is_missing(row[0]) else row[:1]
        if not all(is_missing(row[at]) for at in self._columns.signals if at < len(row)):
            return []
        beyond = range(len(self._columns.labels), len(row))
        texts = (row[at] for at in (*self._columns.markers, *beyond) if at < len(row))
        return list(filter(None, map(self._marker_text, texts)))

    def _check_width(self, line_number: int, row: Row) -> None:
        width = len(self._columns.labels)
        if len(row) < self._least_width or any(row[width:]):
            raise MelodriveError(
                f"{self._path}, line {line_number}: {len(row)} cells in a table of {width} columns",
                "Correct or remove that line",
            )

    def _value(self, line_number: int, column: int, cell: str) -> float:
        is_clock = column == self._clock
        try:
            return clock_s(cell) if is_clock else number(cell, self._layout.decimal_mark)
        except ValueError:
            raise MelodriveError(
                f"{self._path}, line {line_number}: {cell[:40]!r} under "
                f"{self._columns.labels[column]!r} is not a {'time' if is_clock else 'number'}",
                "Correct the cell, or empty it to mark it as missing",
            ) from None

    def _mark(self, row: int, column: int, cell: str) -> None:
        """A value that is held over several rows is one marker."""
        text = self._marker_text(cell)
        is_new = text and text != self._held_markers[column]
        if is_new and column in self._columns.marker_signs:
            self._signs.setdefault(row, f"{self._columns.labels[column]} {text}")
        elif is_new:
            self.markers.append(Marker(row, text))
        self._held_markers[column] = text

    def _marker_text(self, cell: str) -> str:
        try:
            code = number(cell.strip(), self._layout.decimal_mark)
        except ValueError:
            return " ".join(cell.replace("\0", " ").split())
        return f"{code:.15g}" if code and math.isfinite(code) else ""


def _with_decimal_comma(cell: str) -> float:
    if "." in cell:
        raise ValueError(cell)
    return float(cell.replace(",", "."))


def without_cut_line(
    path: Path, blocks: Iterable[str], layout: Layout
) -> Iterator[tuple[int, list[str]]]:
    """Yield the lines below the heading in batches, each with the number of its first."""
    first, to_skip = layout.heading_lines + 1, layout.heading_lines
    held: list[str] = []
    is_ended = True
    for block in blocks:
        if len(held) > _ROWS_COMPARED:
            yield first, held[:-_ROWS_COMPARED]
            first, held = first + len(held) - _ROWS_COMPARED, held[-_ROWS_COMPARED:]
        if text := block.rstrip(_FILLER):
            lines = text.removesuffix("\n").split("\n")
            held += lines[to_skip:]
            to_skip, is_ended = max(0, to_skip - len(lines)), text.endswith("\n")
    while held and not held[-1].strip():
        held.pop()
        is_ended = True
    rows = [split(line, layout.delimiter) for line in held[-_ROWS_COMPARED:]]
    if len(rows) > 1 and _is_cut(rows[-1], rows[:-1], layout.width, is_ended=is_ended):
        log.warning(f"Dropped the last line of {path}, which is cut short")
        held.pop()
    yield first, held


def _is_cut(last: Row, before: list[Row], width: int, *, is_ended: bool) -> bool:
    if last[0][:1].isalpha() or last[0].startswith(("<", "#")) or not any(last):
        return False
    if len(last) != width or is_ended:
        return len(last) < width
    cells = [row[-1] for row in before if len(row) == width]
    if not cells or not all(is_number(cell) or is_clock(cell) for cell in cells):
        return False
    if not (is_number(last[-1]) or is_clock(last[-1])):
        return last[-1].lower() != "nan"
    # Many programs end no file with a line feed, so only lost digits show a cut.
    usual = set(map(_decimals, cells))
    return _decimals(last[-1]) < min(usual) - (0 if len(usual) == 1 else 2)


def _decimals(cell: str) -> int:
    return len(cell.replace(",", ".").partition(".")[2])
