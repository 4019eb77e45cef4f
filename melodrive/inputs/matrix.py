"""A bare matrix of numbers as a recording."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from melodrive.inputs.channel_choice import Signal, choose
from melodrive.inputs.recording import ReadOptions, Recording
from melodrive.inputs.waveforms import excerpt_of


def as_rows(matrix: NDArray[Any]) -> NDArray[Any]:
    """The shorter side is taken for the channels."""
    return np.atleast_2d(matrix if matrix.shape[0] < matrix.shape[-1] else matrix.T)


def from_rows(
    subject: object, rows: NDArray[Any], labels: Sequence[str], rate_hz: float, options: ReadOptions
) -> Recording:
    """Read the rows that are EEG by their labels, which may be empty, and by their waveforms."""
    signals = [Signal(at, labels[at], excerpt=excerpt_of(row)) for at, row in enumerate(rows)]
    choice = choose(subject, signals, options)
    return choice.recording(rate_hz, np.asarray(rows[choice.positions], float))
