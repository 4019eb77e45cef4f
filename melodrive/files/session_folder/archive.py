"""A session folder as a zip file."""

import io
import os
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from melodrive.errors import unreadable

_PIECE_BYTES = 1 << 18


def as_zip(folder: Path) -> Iterator[bytes]:
    """Yield the file a piece at a time. Links are left out: they could lead anywhere."""
    # Listed now, since the zip file itself may be about to appear in the folder.
    found = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return _pieces(folder, sorted(x for x in found if x.is_file() and not x.is_symlink()))


class _Pipe(io.RawIOBase):
    """It cannot seek, so zipfile never goes back to what has been handed on."""

    def __init__(self) -> None:
        self._held = bytearray()

    def write(self, piece: bytes) -> int:  # type: ignore[override]
        self._held += piece
        return len(piece)

    def take(self) -> bytes:
        held, self._held = self._held, bytearray()
        return bytes(held)


def _pieces(folder: Path, paths: Sequence[Path]) -> Iterator[bytes]:
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w") as archive:
        for path in paths:
            name = str(path.relative_to(folder.parent)).encode(errors="replace").decode()
            try:
                # A Pi without a clock battery can date a file before 1980.
                entry = zipfile.ZipInfo.from_file(path, name, strict_timestamps=False)
                entry.compress_type = zipfile.ZIP_DEFLATED
                with path.open("rb") as file, archive.open(entry, "w") as packed:
                    while piece := file.read(_PIECE_BYTES):
                        packed.write(piece)
                        yield pipe.take()
            except OSError as error:
                raise unreadable(path, error) from error
    yield pipe.take()
