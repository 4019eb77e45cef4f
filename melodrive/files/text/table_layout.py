"""How a table is laid out, as its first lines show: delimiter, decimal mark, labels and units."""

import csv
import re
import statistics
from dataclasses import dataclass
from pathlib import Path

from melodrive import electrodes
from melodrive.errors import MelodriveError
from melodrive.files.text.cells import is_ambiguous, is_clock, is_comment, is_missing, is_number
from melodrive.inputs import labels

#: None stands for runs of spaces. The first wins a tie.
_DELIMITERS = ("\t", ";", "|", ",", None)
_LINES_EXAMINED = 400
_PADDING = " \t\xa0\u200b\ufeff\0\x1a"

Row = list[str]


@dataclass(frozen=True, slots=True)
class Layout:
    delimiter: str | None
    decimal_mark: str
    #: The text above the first row of numbers.
    heading: str
    heading_lines: int
    #: Empty where the table has no such row.
    labels: Row
    units: Row
    #: The usual number of cells in a row, and the first rows that have that many.
    width: int
    examples: list[Row]
    #: The first column is a data frame's index, before columns that are only numbered.
    has_index: bool = False

    def column(self, at: int) -> list[str]:
        """Return the examples' cells in a column, without the empty ones."""
        return [row[at] for row in self.examples if at < self.width and not is_missing(row[at])]


def split(line: str, delimiter: str | None) -> Row:
    if delimiter is None:
        cells = [cell.strip('"') for cell in line.split()]
    elif '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip(_PADDING) for cell in cells]


def find_layout(path: Path, start: str) -> Layout:
    lines = start.split("\n", _LINES_EXAMINED)[:_LINES_EXAMINED]
    delimiter = max(_DELIMITERS, key=lambda each: _count_values(lines, each))
    rows = [split(line, delimiter) for line in lines]
    if delimiter == "," and _is_one_column_with_commas(rows):
        delimiter, rows = "\t", [split(line, "\t") for line in lines]
    numeric = [at for at, row in enumerate(rows) if _is_data(row)]
    if not numeric:
        if any(map(electrodes.site, re.split(r"[,;\t]", lines[0]))):
            raise MelodriveError(f"{path} holds no samples", "Choose another file")
        raise not_a_recording(path, "text with no table of numbers")
    has_index = False
    is_labelled = any(_could_label(row, _filled(rows[numeric[0]])) for row in rows[: numeric[0]])
    if (
        len(numeric) > 1
        and not is_labelled
        and _numbers_columns(rows[numeric[0]], rows[numeric[1]])
    ):
        numbered = numeric.pop(0)
        has_index, rows[numbered] = not rows[numbered][0], [""]
    width = statistics.mode(len(rows[at]) for at in numeric)
    filled = statistics.mode(_filled(rows[at]) for at in numeric)
    headers = [at for at, row in enumerate(rows[: numeric[-1]]) if _could_label(row, filled)]
    named = [at for at in headers if _names_columns(rows[at])]
    first = next(at for at in numeric if not named or at > named[0])
    header = max((at for at in named or headers if at < first), default=None)
    if header is None and 2 * len(numeric) < sum(map(any, rows[first:])):
        raise not_a_recording(path, "text with no table of numbers")
    units: Row = []
    if header is not None:
        units = next(filter(_is_units, rows[header + 1 : first]), [])
    examples = [rows[at] for at in numeric if at >= first and len(rows[at]) == width]
    return Layout(
        delimiter,
        _decimal_mark(examples),
        "\n".join(lines[:first]),
        first,
        [] if header is None else _tidy_labels(rows[header], delimiter),
        units,
        width,
        examples,
        has_index,
    )


def not_a_recording(path: Path, what: str) -> MelodriveError:
    return MelodriveError(
        f"{path} is not a recording that melodrive reads: it is {what}",
        "Give an EEG recording, such as an EDF or CSV file",
    )


def _is_value(cell: str) -> bool:
    return is_number(cell) or (":" in cell and len(cell) < 64 and is_clock(cell))


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _count_values(lines: list[str], delimiter: str | None) -> int:
    last = [line for line in lines if line.strip()][-40:]
    return sum(_is_value(cell) for line in last for cell in split(line, delimiter))


def _is_one_column_with_commas(rows: list[Row]) -> bool:
    first, *rest = filter(any, rows)
    return len(first) == 1 and _names_columns(first) and all(len(row) <= 2 for row in rest)


def _is_data(row: Row) -> bool:
    if not any(row) or is_comment(row[0]) or labels.is_time(row[0]):
        return False
    return _is_value(row[0]) or 2 * sum(map(_is_value, row)) > _filled(row)


def _numbers_columns(row: Row, below: Row) -> bool:
    """A data frame with no labels is saved under 0, 1, 2, and a selection of it under 1, 2, 3."""
    cells = row if row[0] else row[1:]
    if not any(cells == [str(start + at) for at in range(len(cells))] for start in (0, 1)):
        return False
    # So few whole numbers could be a sample, unless the samples are written otherwise.
    has_fractions = not any(cell.lstrip("-").isdigit() for cell in below)
    return len(cells) > 2 or not row[0] or (len(cells) == 2 and has_fractions)


def _is_units(row: Row) -> bool:
    is_unit = [labels.is_unit(cell) for cell in row if cell]
    return any(is_unit) and not any(map(electrodes.site, row)) and 3 * sum(is_unit) > len(is_unit)


def _could_label(row: Row, columns: int) -> bool:
    # A data frame leaves its index unlabelled.
    is_wide = 2 * (_filled(row) + (any(row) and not row[0])) > columns
    return is_wide and not (_is_data(row) or _is_units(row) or row[0].endswith(":"))


def _names_columns(row: Row) -> bool:
    short = [cell for cell in row if len(cell) < 32]
    return any(electrodes.site(cell) or labels.is_time(cell) for cell in short)


def _tidy_labels(row: Row, delimiter: str | None) -> Row:
    first = row[0].lstrip("#% ") or row[0]
    row = row[1:] if delimiter is None and first in ("#", "%") else [first, *row[1:]]
    # An apostrophe keeps a spreadsheet from taking a label for a formula.
    return [re.sub(r"^'(?=[-=+@])", "", cell) for cell in row]


def _decimal_mark(examples: list[Row]) -> str:
    """Go by the cells that leave no doubt. A spreadsheet may have put commas in only some."""
    numbers = [cell for row in examples for cell in row if is_number(cell)]
    certain = [cell for cell in numbers if not is_ambiguous(cell)]
    for cells in (certain, numbers):
        last_marks = (max(".,", key=cell.rfind) for cell in cells if "." in cell or "," in cell)
        if marks := set(last_marks):
            return "," if "," in marks else "."
    return "."
