"""A bare matrix of numbers as a recording."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from melodrive.inputs.channel_choice import Signal, choose
from melodrive.inputs.recording import ReadOptions, Recording


def as_rows(matrix: NDArray[Any]) -> NDArray[Any]:
    """The shorter side is taken for the channels."""
    return np.atleast_2d(matrix if matrix.shape[0] < matrix.shape[-1] else matrix.T)


def from_rows(
    subject: object, rows: NDArray[Any], labels: Sequence[str], rate_hz: float, options: ReadOptions
) -> Recording:
    # A row that only ever rises is a clock or a counter.
    signals = [
        Signal(at, labels[at]) for at, row in enumerate(rows) if not (row[1:] > row[:-1]).all()
    ]
    choice = choose(subject, signals, options)
    return choice.recording(rate_hz, np.asarray(rows[choice.positions], float))
