"""A matrix that NumPy saved."""

from pathlib import Path

import numpy as np

from melodrive.errors import MelodriveError
from melodrive.files.common.library_errors import guarded
from melodrive.inputs import limits
from melodrive.inputs.matrix import as_rows, from_rows
from melodrive.inputs.recording import ReadOptions, Recording


def is_npy(_path: Path, head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def read_npy(path: Path, options: ReadOptions) -> Recording:
    with guarded(path, "a NumPy array of numbers"):
        # Mapped, a header that claims too much takes no memory. A pickle could run code.
        saved = np.load(path, mmap_mode="r", allow_pickle=False)
        matrix = np.squeeze(saved)
        if matrix.dtype.kind not in "fiu" or matrix.ndim not in (1, 2) or not matrix.size:
            raise MelodriveError(
                f"{path} holds {saved.dtype.name} in the shape {saved.shape}, which is not a real "
                "matrix of channels and samples",
                "Save one such matrix, with any epochs joined end to end",
            )
        rows = as_rows(matrix)
        limits.check_size(path, len(rows), rows.shape[1])
        if not options.rate_hz:
            raise MelodriveError(f"{path} does not state its sample rate", "Pass --rate HZ")
        return from_rows(path, rows, [""] * len(rows), options.rate_hz, options)
