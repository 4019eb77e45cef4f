"""Writes an export whole or not at all."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from melodrive.errors import MelodriveError
from melodrive.progress import progress
from melodrive.settings import Settings
from melodrive.sources.exports.blocks import Report
from melodrive.sources.exports.edf import as_edf
from melodrive.sources.exports.table import as_csv
from melodrive.sources.exports.vendor import as_vendor_json
from melodrive.sources.recording import Recording
from melodrive.storage.folder import sync_entries, would_harm

_ENDINGS = (".csv", ".edf", ".json")


def check_target(target: Path, source: Path) -> None:
    if target.suffix.lower() not in _ENDINGS:
        raise MelodriveError(
            f"The name {target} does not show a format", f"End it in one of: {', '.join(_ENDINGS)}"
        )
    if would_harm(target, source):
        raise MelodriveError(f"{target} is the recording", "Export to another file")


def export_recording(recording: Recording, target: Path, settings: Settings) -> None:
    """The settings are those by which qualities are graded."""
    try:
        with progress(f"Writing {target}", 1) as report:
            _write_atomically(target, _pieces(recording, target, settings, report))
    except OSError as error:
        raise MelodriveError(
            f"Cannot write {target}: {error.strerror}", "Choose a folder that exists and has room"
        ) from error


def _pieces(
    recording: Recording, target: Path, settings: Settings, report: Report
) -> Iterable[bytes]:
    match target.suffix.lower():
        case ".csv":
            return as_csv(recording, report)
        case ".edf":
            return as_edf(recording, report)
    return as_vendor_json(recording, settings, report)


def _write_atomically(target: Path, pieces: Iterable[bytes]) -> None:
    # A temporary file is owner-only from the start.
    descriptor, draft = tempfile.mkstemp(prefix=".melodrive-", dir=target.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(descriptor)
        Path(draft).replace(target)
    finally:
        Path(draft).unlink(missing_ok=True)
    sync_entries(target.parent)
