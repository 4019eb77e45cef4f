"""Loaded into the audio process by the latency benchmark, to note when each gain has been set."""

import os
import sys
import time
from collections.abc import Iterator
from typing import Any

if "melodrive.audio.child" in sys.orig_argv:
    from melodrive.audio.pipe import ParentPipe

    _receive = ParentPipe.receive
    _notes = os.open(os.environ["GAIN_NOTES"], os.O_WRONLY | os.O_CREAT)

    def _noting(pipe: ParentPipe) -> Iterator[Any]:
        for command in _receive(pipe):
            # This resumes once the mixer has applied the command.
            yield command
            if isinstance(command, tuple):
                os.write(_notes, f"{command[0]} {time.monotonic()}\n".encode())

    ParentPipe.receive = _noting  # type: ignore[assignment,method-assign]
