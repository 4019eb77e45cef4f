"""The child's end of its pipes to the parent."""

import json
import os
import select
import sys
import time
from collections.abc import Iterator

from melodrive.audio.commands import Command, Finish, decode

_HEARTBEAT_S = 0.5


class ParentPipe:
    """Commands in and reports out. Either way, a dead parent raises BrokenPipeError."""

    def __init__(self) -> None:
        # pyo and ALSA print to standard output, so reports move to a descriptor of their own.
        self._reports = os.dup(sys.stdout.fileno())
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        self._partial_line = b""
        self._next_beat_s = 0.0

    def receive(self, timeout_s: float) -> Iterator[Command | Finish]:
        """Yield the commands that have arrived, waiting for the first if need be."""
        if select.select([sys.stdin], [], [], timeout_s)[0]:
            received = os.read(sys.stdin.fileno(), 65536)
            if not received:
                raise BrokenPipeError
            *lines, self._partial_line = (self._partial_line + received).split(b"\n")
            yield from map(decode, lines)

    def report(self, **fields: object) -> None:
        os.write(self._reports, json.dumps(fields).encode() + b"\n")

    def beat(self, played: int) -> None:
        """Report the sample counter, unless that was done a moment ago."""
        if time.monotonic() >= self._next_beat_s:
            self._next_beat_s = time.monotonic() + _HEARTBEAT_S
            self.report(played=played)
