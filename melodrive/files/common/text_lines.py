"""Opens a text file, gzipped or not and in any common encoding, within limits."""

import gzip
import io
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TextIO

import structlog

from melodrive.errors import MelodriveError
from melodrive.inputs.limits import LONGEST_LINE_BYTES
from melodrive.support.progress import progress
from melodrive.support.text import STRAY_BYTES, detect_encoding

log = structlog.get_logger()

#: Enough of a file to tell its kind and its encoding.
_HEAD_BYTES = 1 << 16
#: A run of one character shrinks 1000 times; no signal comes near that.
MOST_EXPANSION = 100
_ALWAYS_UNPACKED_BYTES = 4 << 20
_GZIP_MAGIC = b"\x1f\x8b"
_BLOCK_CHARACTERS = LONGEST_LINE_BYTES // 4


def raw_head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def text_head(path: Path) -> bytes:
    """Return the first bytes of a file, unpacked if it is gzipped."""
    with path.open("rb") as file:
        return _unpacked(file, path, warn=False).read(_HEAD_BYTES)


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Open a file as text in which every line ends with a line feed."""
    with path.open("rb") as file, _decoded(file, path) as text:
        yield text


def line_blocks(path: Path) -> Generator[str, None, None]:
    """Yield the text in blocks of whole lines, then its last line if that has no ending."""
    with (
        path.open("rb") as file,
        _decoded(file, path) as text,
        progress(f"Reading {path.name}", path.stat().st_size) as report,
    ):
        unfinished = ""
        while block := text.read(_BLOCK_CHARACTERS):
            if len(unfinished) + len(block.partition("\n")[0]) > LONGEST_LINE_BYTES:
                raise MelodriveError(
                    f"{path} has a line of over {LONGEST_LINE_BYTES:,} characters",
                    "Save the recording with one sample a line",
                )
            whole, ending, unfinished = (unfinished + block).rpartition("\n")
            if ending:
                yield whole + ending
            report(file.tell())
        if unfinished:
            yield unfinished


def _decoded(file: BinaryIO, path: Path) -> TextIO:
    # Unpacking is far quicker than parsing, so a bomb or damage is best found beforehand.
    if (trial := _unpacked(file, path, warn=True)) is not file:
        while trial.read(_HEAD_BYTES):
            pass
    encoding = detect_encoding(text_head(path))
    return io.TextIOWrapper(_unpacked(file, path, warn=False), encoding, STRAY_BYTES)


def _unpacked(file: BinaryIO, path: Path, *, warn: bool) -> BinaryIO:
    file.seek(0)
    is_gzipped = file.read(len(_GZIP_MAGIC)) == _GZIP_MAGIC
    file.seek(0)
    return io.BufferedReader(_Gunzip(file, path, warn=warn)) if is_gzipped else file


class _Gunzip(io.RawIOBase):
    """Unpacks as far as the file goes, and stops at a bomb."""

    def __init__(self, file: BinaryIO, path: Path, *, warn: bool) -> None:
        self._file, self._path, self._warn = file, path, warn
        self._gzip = gzip.GzipFile(fileobj=file, mode="rb")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            size = self._gzip.readinto1(buffer)
        except EOFError:
            if self._warn:
                log.warning(f"{self._path} is cut short; reading as far as it goes")
            self._warn = False
            return 0
        except (gzip.BadGzipFile, zlib.error) as error:
            raise MelodriveError(
                f"{self._path} is a damaged gzip file: {error}", "Copy it again from its source"
            ) from error
        if self._gzip.tell() > max(_ALWAYS_UNPACKED_BYTES, MOST_EXPANSION * self._file.tell()):
            raise MelodriveError(
                f"{self._path} unpacks to over {MOST_EXPANSION} times its size",
                "If it really is a recording, unpack it with gunzip first",
            )
        return size
