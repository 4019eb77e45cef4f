"""Files and folders that are owner-only, and that survive a power cut whole or not at all."""

import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from melodrive.errors import NO_ROOM, MelodriveError, unwritable

OWNER_ONLY = 0o700


def is_disk_full(error: BaseException | None) -> bool:
    return isinstance(error, OSError) and error.errno in NO_ROOM


def make_private(folder: Path) -> None:
    """Make a folder, and those above it that are missing, owner-only."""
    for each in reversed([folder, *folder.parents]):
        if not each.is_dir():
            each.mkdir(OWNER_ONLY, exist_ok=True)


def sync_entries(folder: Path) -> None:
    """Make the names of new files survive a power cut."""
    for each in (folder, folder.parent):
        with suppress(OSError):
            descriptor = os.open(each, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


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
        raise unwritable(target, error) from error
    sync_entries(target.parent)


def stamp_of(path: Path) -> object:
    """A value that changes whenever the file does."""
    try:
        status = path.stat()
    except OSError as error:
        return error.errno
    return status.st_ino, status.st_size, status.st_ctime_ns, status.st_mtime_ns
