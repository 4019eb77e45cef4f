"""A zip file as a stream of pieces, so that it needs no room on a disk and little memory."""

import io
import stat
import time
import zipfile
from collections.abc import Iterable, Iterator

PIECE_BYTES = 1 << 16
# A zip's dates run from 1980 to 2107, and a Pi's clock can be outside that.
_EARLIEST_S, _LATEST_S = 315_619_200, 4_354_700_000


class ZipStream:
    def __init__(self) -> None:
        self._pipe = _Pipe()
        self._zip = zipfile.ZipFile(self._pipe, "w")

    def member(
        self, name: str, pieces: Iterable[bytes], size_bytes: int, modified_s: float
    ) -> Iterator[bytes]:
        """Yield the bytes that add one file."""
        modified = time.localtime(min(max(modified_s, _EARLIEST_S), _LATEST_S))
        entry = zipfile.ZipInfo(name, modified[:6])
        entry.file_size, entry.external_attr = size_bytes, (stat.S_IFREG | 0o600) << 16
        entry.compress_type = zipfile.ZIP_DEFLATED
        # The fastest level, for a Pi's sake. Its public name came with Python 3.13.
        entry._compresslevel = 1  # type: ignore[attr-defined]
        with self._zip.open(entry, "w") as packed:
            for piece in pieces:
                packed.write(piece)
                yield self._pipe.take()

    def end(self) -> bytes:
        self._zip.close()
        return self._pipe.take()


class _Pipe(io.RawIOBase):
    """It cannot seek, so zipfile never goes back to what has been handed on."""

    def __init__(self) -> None:
        self._held = bytearray()

    def write(self, piece: bytes) -> int:  # type: ignore[override]
        self._held += piece
        return len(piece)

    def flush(self) -> None:
        """A stream that is given up half way is flushed by zipfile even once this is closed."""

    def take(self) -> bytes:
        held, self._held = self._held, bytearray()
        return bytes(held)
