"""Files that are written in one go: owner-only, and whole or not at all."""

import os
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from melodrive.errors import MelodriveError
from melodrive.storage.folder import sync_entries, would_harm


def check_output(target: Path, source: Path, endings: Sequence[str], remedy: str) -> None:
    """Refuse before the work, rather than after it. The remedy is for a target that is an input."""
    if target.suffix.lower() not in endings:
        raise MelodriveError(
            f"The name {target} does not show a format", f"End it in one of: {', '.join(endings)}"
        )
    if would_harm(target, source):
        raise MelodriveError(f"{target} is the recording", remedy)


def write_atomically(target: Path, pieces: Iterable[bytes]) -> None:
    try:
        if target.exists() and not target.is_file():
            raise MelodriveError(f"{target} is not a plain file", "Give the name of a file")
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
    except OSError as error:
        raise MelodriveError(
            f"Cannot write {target}: {error.strerror}", "Choose a folder that exists and has room"
        ) from error
    sync_entries(target.parent)
