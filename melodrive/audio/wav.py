"""A private 16-bit stereo WAV file that stays readable if its writer is killed."""

import os
import sys
import wave
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyo

from melodrive.audio.sounds import RATE_HZ
from melodrive.audio.voices import floats_of
from melodrive.errors import MelodriveError, unwritable

_OWNER_ONLY = 0o600
# The header counts the file's bytes in 32 bits.
_MAX_FRAMES = (2**32 - 64) // 4
_HELD_SAMPLES = 2 * RATE_HZ
# Added to a float32, this rounds it, and leaves the whole number in its lower 16 bits.
_ROUNDER = 1.5 * 2**23
_LOWER_HALF = 0 if sys.byteorder == "little" else 1


class WavWriter:
    """Needs no closing: after each flush, samples and header are with the operating system."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._table = pyo.DataTable(_HELD_SAMPLES)
        self._count = 0
        with self._explaining_errors():
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, _OWNER_ONLY)
            if path.is_file() and path.stat().st_uid == os.getuid():
                os.fchmod(descriptor, _OWNER_ONLY)
            self._file = os.fdopen(descriptor, "wb")
            self._wave = wave.Wave_write(self._file)
            self._wave.setparams((2, 2, RATE_HZ, 0, "NONE", ""))
        self.flush()

    def add(self, samples: "memoryview[Any]") -> None:
        """Take floats, of left and right in turn. A second of them is held at most."""
        if self._count + len(samples) > _HELD_SAMPLES:
            self.flush()
        floats_of(self._table)[0][self._count : self._count + len(samples)] = samples
        self._count += len(samples)

    def flush(self) -> None:
        if self._wave.tell() + self._count // 2 > _MAX_FRAMES:
            cause = f"{self._path} stops at 4 GB, the most that a WAV file can hold"
            raise MelodriveError(cause, "Render less than six hours at a time")
        self._table.mul(32767)
        self._table.add(_ROUNDER)
        halves = floats_of(self._table)[0].cast("B").cast("h")
        with self._explaining_errors():
            self._wave.writeframes(halves[_LOWER_HALF : 2 * self._count : 2].tobytes())
            self._file.flush()
        self._table.reset()
        self._count = 0

    @contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise unwritable(self._path, error) from error
