"""Refuses a table with a hole of days or years at a glance, before its numbers are parsed."""

import math
from contextlib import closing, suppress

import numpy as np

from melodrive.errors import MelodriveError
from melodrive.files.common.text_lines import line_blocks
from melodrive.files.text.cells import clock_s, number
from melodrive.files.text.columns import Columns
from melodrive.files.text.table_layout import Layout, split
from melodrive.files.text.timing import Clues, seconds_per_unit
from melodrive.inputs.timestamp_holes import check_gaps
from melodrive.packets import Samples

# Far more than a block of text can span.
_VAST_S = 86400
# Their median is not swayed by a stray row.
_LINES_A_BLOCK = 9


def refuse_vast_holes(layout: Layout, columns: Columns, clues: Clues) -> None:
    if (column := columns.time) is None:
        return

    def times_of(lines: list[str]) -> Samples:
        found = np.full(len(lines), math.nan)
        for at, line in enumerate(lines):
            with suppress(ValueError, IndexError):
                cell = split(line, layout.delimiter)[column]
                is_clock = columns.time_is_clock
                found[at] = clock_s(cell) if is_clock else number(cell, layout.decimal_mark)
        return np.asarray(found[np.isfinite(found)])

    first = times_of([(layout.delimiter or " ").join(row) for row in layout.examples])
    if first.size < 2 or (step := (first[-1] - first[0]) / (first.size - 1)) <= 0:
        return
    try:
        scale = seconds_per_unit(first[0], step, clues)
    except MelodriveError:
        return
    latest, before, lines_before = float(np.median(first)), "", -layout.heading_lines
    with closing(line_blocks(clues.path)) as blocks:
        for block in blocks:
            ends = times_of(block.rsplit("\n", _LINES_A_BLOCK + 1)[1:])
            if ends.size >= _LINES_A_BLOCK - 1:
                if ((now := float(np.median(ends))) - latest) * scale > _VAST_S:
                    gaps = np.diff(times_of((before + block).split("\n")))
                    check_gaps(clues.path, gaps, scale, "data row", max(0, lines_before))
                latest = now
            lines_before, before = lines_before + before.count("\n"), block
