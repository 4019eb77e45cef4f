"""The child's end of its pipes to the parent."""

import io
import json
import os
import pickle
import select
import sys
import time
from collections.abc import Iterator

from melodrive.audio.commands import LENGTH, VOLUME, Request

_HEARTBEAT_S = 0.8
# Some hundred volumes, so that a backlog never holds up a block of sound.
_READ_BYTES = 4096
_NO_LENGTH = LENGTH.pack(0)

#: The `t`, `volume` and `ramp_s` of a SetVolume.
Volume = tuple[float, float, float]


class ParentPipe:
    """Commands in and reports out. Either way, a dead parent raises BrokenPipeError."""

    def __init__(self) -> None:
        # pyo and ALSA print to standard output, so reports move to a descriptor of their own.
        self._reports = os.dup(sys.stdout.fileno())
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        self._commands = io.FileIO(sys.stdin.fileno(), closefd=False)
        os.set_blocking(self._commands.fileno(), False)
        self._unread = b""
        self._next_beat_s = 0.0
        self._parent = os.getppid()

    def request(self) -> Request:
        """Wait for the first message, which says what this process is for."""
        while (pickled := self._take_pickle()) is None:
            select.select([self._commands], [], [])
            self._read()
        request: Request = pickle.loads(pickled)
        return request

    def wait(self, timeout_s: float) -> None:
        """Return when more has come, or the time is up."""
        select.select([self._commands], [], [], timeout_s)

    def receive(self) -> Iterator[Volume | bytes]:
        """Yield the commands that have arrived. All but a volume are left to be unpickled."""
        self._read()
        while self._unread:
            if self._unread.startswith(_NO_LENGTH) and len(self._unread) >= VOLUME.size:
                volume, self._unread = VOLUME.unpack_from(self._unread), self._unread[VOLUME.size :]
                yield volume[1:]
            elif pickled := self._take_pickle():
                yield pickled
            else:
                return

    def _take_pickle(self) -> bytes | None:
        if len(self._unread) < LENGTH.size or self._unread.startswith(_NO_LENGTH):
            return None
        end = LENGTH.size + LENGTH.unpack_from(self._unread)[0]
        if len(self._unread) < end:
            return None
        pickled, self._unread = self._unread[LENGTH.size : end], self._unread[end:]
        return pickled

    def check_parent(self) -> None:
        """For a thread that does not receive. A process whose parent dies is given another."""
        if os.getppid() != self._parent:
            raise BrokenPipeError

    def report(self, **fields: object) -> None:
        os.write(self._reports, json.dumps(fields).encode() + b"\n")

    def beat(self) -> None:
        """Report that sound is being made, unless that was done a moment ago."""
        if time.monotonic() >= self._next_beat_s:
            self._next_beat_s = time.monotonic() + _HEARTBEAT_S
            self.report(playing=True)

    def _read(self) -> None:
        received = self._commands.read(_READ_BYTES)
        if received == b"":
            raise BrokenPipeError
        if received:
            self._unread += received
