"""How a new session gets its folder."""

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from melodrive.errors import MelodriveError
from melodrive.files.session_folder.layout import FILES
from melodrive.storage.folder import sessions_path
from melodrive.storage.stamping import is_date_known
from melodrive.support.disk import OWNER_ONLY, is_disk_full, make_private


class FolderError(MelodriveError):
    """No folder can be made for the session."""


def claim(folder: Path | None) -> Path:
    """Prepare the given folder for a new session, or a fresh one in the user's data folder."""
    try:
        if folder is None:
            return _claim_fresh()
        if any((folder / name).exists() for name in FILES):
            raise MelodriveError(f"{folder} already holds a session", "Give --out a new folder")
        make_private(folder)
        if not any(folder.iterdir()):
            with suppress(OSError):
                folder.chmod(OWNER_ONLY)
    except OSError as error:
        if is_disk_full(error):
            # The recorder warns, and makes the folder once there is room.
            return folder or next(each for each in _fresh_folders() if not each.exists())
        raise FolderError(
            f"Cannot make the session folder {folder or sessions_path()}: {error.strerror}",
            "Give --out a folder that you can write to",
        ) from error
    return folder


def _fresh_folders() -> Iterator[Path]:
    """A name is no place in the order, and claims no date that is known to be wrong."""
    name = f"session-{os.urandom(4).hex()}"
    if is_date_known(sessions_path()):
        name = datetime.fromtimestamp(time.time()).strftime("%Y-%m-%d_%H-%M-%S")
    # The same local time can come twice, as when summer time ends.
    for attempt in count(1):
        yield sessions_path() / (name if attempt == 1 else f"{name}_{attempt}")


def _claim_fresh() -> Path:
    make_private(sessions_path())
    for folder in _fresh_folders():
        with suppress(FileExistsError):
            folder.mkdir(OWNER_ONLY)
            break
    return folder
