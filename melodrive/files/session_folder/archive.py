"""A session folder as a zip file."""

import os
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from melodrive.errors import unreadable
from melodrive.support.zip_stream import PIECE_BYTES, ZipStream


def as_zip(folder: Path) -> Iterator[bytes]:
    """Yield the file a piece at a time. Links are left out: they could lead anywhere."""
    # Listed now, since the zip file itself may be about to appear in the folder.
    found = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return _pieces(folder, sorted(x for x in found if x.is_file() and not x.is_symlink()))


def _pieces(folder: Path, paths: Sequence[Path]) -> Iterator[bytes]:
    stream = ZipStream()
    for path in paths:
        name = path.relative_to(folder.parent).as_posix().encode(errors="replace").decode()
        try:
            with path.open("rb") as file:
                status = os.fstat(file.fileno())
                pieces = iter(partial(file.read, PIECE_BYTES), b"")
                yield from stream.member(name, pieces, status.st_size, status.st_mtime)
        except OSError as error:
            raise unreadable(path, error) from error
    yield stream.end()
