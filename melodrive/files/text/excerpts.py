"""Stretches of numbers from all over a table, by which its columns are judged before it is read."""

import math
from contextlib import closing
from pathlib import Path

import numpy as np

from melodrive.files.common.text_lines import line_blocks
from melodrive.files.text.cells import number
from melodrive.files.text.table_layout import Layout, split
from melodrive.inputs.waveforms import STRETCHES, stretches_of
from melodrive.packets import Samples


def column_excerpts(path: Path, layout: Layout, columns: list[int]) -> dict[int, Samples]:
    blocks = _spaced_blocks(path, layout)
    rows = []
    for block in blocks:
        lines = block.splitlines()
        for stretch in stretches_of(len(lines), max(1, STRETCHES // len(blocks))):
            cells = (split(line, layout.delimiter) for line in lines[stretch] if line.strip())
            rows += [[_value(row, at, layout) for at in columns] for row in cells]
            rows.append([math.nan] * len(columns))
    return dict(zip(columns, np.reshape(rows, (-1, len(columns))).T, strict=True))


def _spaced_blocks(path: Path, layout: Layout) -> list[str]:
    """The file's length is not known beforehand, so those kept are thinned out as it goes on."""
    kept: list[str] = []
    every, to_skip = 1, layout.heading_lines
    with closing(line_blocks(path)) as blocks:
        for at, block in enumerate(blocks):
            if at % every == 0:
                kept.append(block.split("\n", to_skip)[-1])
                to_skip = 0
            if len(kept) > STRETCHES:
                kept, every = kept[::2], 2 * every
    return kept


def _value(row: list[str], column: int, layout: Layout) -> float:
    """A bad cell is for the reader to report, with its line."""
    try:
        cell = row[column]
        is_plain = layout.decimal_mark == "." and cell.replace(".", "").lstrip("-").isdigit()
        return float(cell) if is_plain else number(cell, layout.decimal_mark)
    except (ValueError, IndexError):
        return math.nan
