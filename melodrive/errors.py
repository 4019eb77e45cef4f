"""The one exception that melodrive raises for anything a user can cause or cure."""

import errno
import re
from collections.abc import Iterator
from contextlib import contextmanager

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_NO_ACCESS = (errno.EACCES, errno.EPERM)
NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
_WRITE_REMEDIES: dict[int | None, str] = {
    **dict.fromkeys(NO_ROOM, "Free some disk space"),
    **dict.fromkeys((errno.ENOENT, errno.ENOTDIR), "Choose a folder that exists"),
    **dict.fromkeys((*_NO_ACCESS, errno.EROFS), "Choose a place that you may write to"),
    errno.EISDIR: "Give the name of a file",
    errno.ENAMETOOLONG: "Choose a shorter name",
    errno.EPIPE: "Let the program that reads it read to the end",
}


class MelodriveError(Exception):
    """A failure that the user can cause or cure.

    Args:
        cause: What went wrong, as a short sentence without a full stop.
        remedy: What to do about it, likewise.

    Example:
        try:
            melodrive.read("notes.txt")
        except melodrive.MelodriveError as error:
            print(error.remedy)
    """

    def __init__(self, cause: str, remedy: str) -> None:
        # Either may quote a file or a device, and will be shown on a terminal.
        cause, remedy = (
            _CONTROLS.sub("?", " ".join(each.splitlines())) for each in (cause, remedy)
        )
        super().__init__(cause, remedy)
        self.cause = cause
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.cause}. {self.remedy}."


class WriteError(MelodriveError):
    """A file or a folder cannot be written."""


class DiskFullError(WriteError):
    """There is no room, which may yet be made."""


class SettingError(MelodriveError):
    """A failure that another value for some setting would avoid."""

    #: The settings that may be at fault, the likeliest first.
    keys: tuple[str, ...] = ()


@contextmanager
def due_to(*keys: str) -> Iterator[None]:
    """Lay any failure in the block to these settings, unless its type already tells its kind."""
    try:
        yield
    except MelodriveError as error:
        if type(error) is not MelodriveError:
            raise
        failure = SettingError(error.cause, error.remedy)
        failure.keys = keys
        raise failure from error


@contextmanager
def blaming(where: object) -> Iterator[None]:
    """Put the file, or the part of one, before the cause of any failure in the block."""
    try:
        yield
    except MelodriveError as error:
        raise MelodriveError(f"{where}: {error.cause}", error.remedy) from error


def unreadable(path: object, error: OSError) -> MelodriveError:
    remedy = "Check who may read it" if error.errno in _NO_ACCESS else "Check the path"
    return MelodriveError(f"Cannot read {path}: {error.strerror}", remedy)


def unwritable(path: object, error: OSError) -> WriteError:
    kind = DiskFullError if error.errno in NO_ROOM else WriteError
    return kind(f"Cannot write {path}: {error.strerror}", _write_remedy(error))


def incomplete(path: object, error: OSError) -> MelodriveError:
    return MelodriveError(f"{path} is incomplete: {error.strerror}", _write_remedy(error))


def _write_remedy(error: OSError) -> str:
    return _WRITE_REMEDIES.get(error.errno, "Check the disk, or choose another place")
