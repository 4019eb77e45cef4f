"""Opens any supported file, recognised by its content."""

from pathlib import Path

from melodrive.errors import MelodriveError
from melodrive.sources.edf import is_edf, read_edf
from melodrive.sources.recording import ReadOptions, Recording
from melodrive.sources.table import read_table

_HEAD_BYTES = 1 << 16


def read_recording(path: Path, options: ReadOptions) -> Recording:
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        if not head:
            raise MelodriveError(f"{path} is empty", "Choose another file")
        recording = read_edf(path, options) if is_edf(head) else read_table(path, head, options)
    except OSError as error:
        raise MelodriveError(f"Cannot read {path}: {error.strerror}", "Check the path") from error
    if recording.samples == 0:
        raise MelodriveError(f"{path} holds no samples", "Choose another file")
    return recording
