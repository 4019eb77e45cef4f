"""A private 16-bit stereo WAV file that stays readable if its writer is killed."""

import os
import wave
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from melodrive.audio.decoding import RATE_HZ
from melodrive.audio.track import Samples
from melodrive.errors import MelodriveError, unwritable

_OWNER_ONLY = 0o600
# The header counts the file's bytes in 32 bits.
_MAX_FRAMES = (2**32 - 64) // 4


class WavWriter:
    """Needs no closing: after each write, samples and header are with the operating system."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._explaining_errors():
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, _OWNER_ONLY)
            if path.is_file() and path.stat().st_uid == os.getuid():
                os.fchmod(descriptor, _OWNER_ONLY)
            self._file = os.fdopen(descriptor, "wb")
            self._wave = wave.Wave_write(self._file)
            self._wave.setparams((2, 2, RATE_HZ, 0, "NONE", ""))
        self.write(np.empty((0, 2), np.float32))

    def write(self, block: Samples) -> None:
        if self._wave.tell() + len(block) > _MAX_FRAMES:
            cause = f"{self._path} stops at 4 GB, the most that a WAV file can hold"
            raise MelodriveError(cause, "Render less than six hours at a time")
        with self._explaining_errors():
            self._wave.writeframes(np.rint(block * 32767).astype(np.int16).tobytes())
            self._file.flush()

    @contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise unwritable(self._path, error) from error
