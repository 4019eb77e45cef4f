"""The limits on every TOML and JSON file that is read.

A limit that is passed raises MelodriveError. A file that cannot be opened raises OSError, and text
that is not JSON raises ValueError, since only the caller knows what those mean for its file.
"""

import json
import os
import select
import stat
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from melodrive.errors import MelodriveError

MOST_TOML_BYTES = 1 << 20
#: The largest forest that is trained takes a few megabytes.
MOST_JSON_BYTES = 16 << 20
LONGEST_LOG_LINE_BYTES = 1 << 20
#: Far below the depth at which Python's parsers, or its repr, run out of stack.
MOST_LEVELS = 64
#: Every smaller whole number can be made a float.
_TOO_LARGE_INTEGER = 10**300
#: How long a pipe may take to find a writer, and then to end. The writer may ask for a password.
WRITER_WAIT_S, PIPE_WAIT_S = 1.0, 60.0
# Without it, opening a pipe can wait for ever. Windows has neither.
_NO_WAITING = getattr(os, "O_NONBLOCK", 0)


def read_json(path: Path) -> Any:
    """Read a JSON file within the limits."""
    return parse_json(read_document(path), path)


def parse_json(text: str | bytes, where: object) -> Any:
    """Parse JSON within the limits. `where` names it in a refusal."""
    return parse_within_limits(json.loads, text, where)


def parse_within_limits(parse: Callable[[Any], Any], text: str | bytes, where: object) -> Any:
    """Return what a parser of TOML or JSON makes of the text, if it is safe to work on."""
    try:
        document = parse(text)
    except (RecursionError, ValueError) as error:
        # Faults of syntax and of encoding are subclasses. These two are Python's own limits.
        if type(error) in (RecursionError, ValueError):
            raise too_intricate(where) from None
        raise
    values = [document]
    for _ in range(MOST_LEVELS + 1):
        if any(type(each) is int and abs(each) >= _TOO_LARGE_INTEGER for each in values):
            break
        values = [inner for each in values for inner in _values_in(each)]
        if not values:
            return document
    raise too_intricate(where)


def _values_in(value: Any) -> Iterable[Any]:
    return value.values() if type(value) is dict else value if type(value) is list else ()


def too_intricate(where: object) -> MelodriveError:
    return MelodriveError(
        f"{where} is nested too deeply, or has a number of hundreds of digits",
        "Check that it is the right file, or restore it from a copy",
    )


def read_document(
    path: Path, most_bytes: int = MOST_JSON_BYTES, *, may_be_pipe: bool = False
) -> bytes:
    """Read a whole file. `may_be_pipe` also allows a shell's <(command), and /dev/null."""
    with _open(path) if may_be_pipe else open_plain(path) as file:
        if _NO_WAITING and not _is_plain(file):
            content = _read_pipe(file.fileno(), path, most_bytes)
        else:
            content = file.read(most_bytes + 1)
    if len(content) > most_bytes:
        raise MelodriveError(
            f"{path} is too large: the limit is {most_bytes >> 20} MiB",
            "Check that it is the right file, or shorten it",
        )
    return content


def log_lines_in(path: Path) -> Iterator[bytes]:
    """Yield the lines of a log, which may have any number of them. One too long is damage."""
    with open_plain(path) as file:
        while line := file.readline(LONGEST_LOG_LINE_BYTES):
            if len(line) < LONGEST_LOG_LINE_BYTES:
                yield line


def open_plain(path: Path) -> BinaryIO:
    """Open a file to be read, unless it is a pipe or a device, which may never end."""
    file = _open(path)
    if not _is_plain(file):
        file.close()
        raise MelodriveError(f"{path} is not a plain file", "Check the path, or put a file there")
    return file


def _open(path: Path) -> BinaryIO:
    return open(path, "rb", opener=lambda name, flags: os.open(name, flags | _NO_WAITING))


def _is_plain(file: BinaryIO) -> bool:
    return stat.S_ISREG(os.fstat(file.fileno()).st_mode)


def _read_pipe(descriptor: int, path: Path, most_bytes: int) -> bytes:
    """Read to the end, or to just beyond `most_bytes`."""
    remedy = "Save its text in a file, and give that"
    deadline_s, content = time.monotonic() + PIPE_WAIT_S, bytearray()
    was_written_to = bool(select.select([descriptor], [], [], WRITER_WAIT_S)[0])
    while len(content) <= most_bytes:
        try:
            piece = os.read(descriptor, 1 << 16)
        except BlockingIOError:
            # It has a writer, who has nothing to say yet.
            was_written_to = True
            if not select.select([descriptor], [], [], max(0, deadline_s - time.monotonic()))[0]:
                raise MelodriveError(
                    f"{path} did not end within {PIPE_WAIT_S:g} s", remedy
                ) from None
            continue
        if not piece:
            break
        content += piece
    if not (was_written_to or content):
        raise MelodriveError(f"{path} is a pipe that nothing writes to", remedy)
    return bytes(content)
