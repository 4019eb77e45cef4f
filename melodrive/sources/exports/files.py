"""Writes an export whole or not at all."""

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
from melodrive.storage.atomic import write_atomically
from melodrive.storage.folder import would_harm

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
    with progress(f"Writing {target}", 1) as report:
        write_atomically(target, _pieces(recording, target, settings, report))


def _pieces(
    recording: Recording, target: Path, settings: Settings, report: Report
) -> Iterable[bytes]:
    match target.suffix.lower():
        case ".csv":
            return as_csv(recording, report)
        case ".edf":
            return as_edf(recording, report)
    return as_vendor_json(recording, settings, report)
