"""Opens any supported file, recognised by its content."""

from pathlib import Path

from melodrive.errors import MelodriveError
from melodrive.sources.capture import read_capture
from melodrive.sources.capture_lines import HEAD_BYTES, is_capture
from melodrive.sources.edf import is_edf, read_edf
from melodrive.sources.recording import ReadOptions, Recording
from melodrive.sources.session import read_session
from melodrive.sources.table import read_table


def read_recording(path: Path, options: ReadOptions) -> Recording:
    try:
        recording = read_session(path, options) if path.is_dir() else _read_file(path, options)
    except OSError as error:
        raise MelodriveError(f"Cannot read {path}: {error.strerror}", "Check the path") from error
    if recording.samples == 0:
        raise MelodriveError(f"{path} holds no samples", "Choose another file")
    return recording


def _read_file(path: Path, options: ReadOptions) -> Recording:
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not head:
        raise MelodriveError(f"{path} is empty", "Choose another file")
    if is_edf(head):
        return read_edf(path, options)
    if is_capture(head):
        return read_capture(path).as_wanted(options)
    return read_table(path, head, options)
