"""Saves a page or a picture: owner-only, and whole or not at all."""

import os
import tempfile
from pathlib import Path

from melodrive.errors import MelodriveError


def save_privately(target: Path, content: bytes) -> None:
    try:
        if target.exists() and not target.is_file():
            raise MelodriveError(f"{target} is not a plain file", "Give the name of a file")
        # A temporary file is owner-only from the start.
        descriptor, draft = tempfile.mkstemp(prefix=".melodrive-", dir=target.parent)
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(content)
            Path(draft).replace(target)
        finally:
            Path(draft).unlink(missing_ok=True)
    except OSError as error:
        raise MelodriveError(
            f"Cannot write {target}: {error.strerror}", "Choose a folder that exists and has room"
        ) from error
