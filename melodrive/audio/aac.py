"""An M4A file, which libsndfile cannot read, through the small program faad."""

import re
import struct
import subprocess
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from melodrive.errors import MelodriveError

_WAV_HEADER = struct.Struct("<22xHI16x")
_LENGTH = re.compile(rb"\s(\d+\.\d+) secs, \d+ ch")
_PROBE_S = 30


def is_m4a(head: bytes) -> bool:
    return head[4:8] == b"ftyp"


class AacFile:
    """As much of soundfile's interface as a track needs."""

    format = "M4A"

    def __init__(self, path: Path) -> None:
        self._path = path.absolute()
        unplayable = MelodriveError(
            f"{path} is damaged, or is not the AAC sound that phones record",
            "Export it again as MP3, FLAC, OGG or WAV",
        )
        try:
            about = subprocess.run(
                ["faad", "-i", self._path], capture_output=True, timeout=_PROBE_S
            )
        except FileNotFoundError as error:
            cause = f"{path} is an M4A file, which needs the program faad"
            raise MelodriveError(cause, "Run: sudo apt install faad") from error
        except subprocess.TimeoutExpired as error:
            raise unplayable from error
        # The tags come first, and can say anything.
        if not (lengths_s := _LENGTH.findall(about.stderr)):
            raise unplayable
        header = self._start(0)
        if len(header) < _WAV_HEADER.size:
            self.close()
            raise unplayable
        self.channels, self.samplerate = _WAV_HEADER.unpack(header)
        self.frames = round(float(lengths_s[-1]) * self.samplerate)

    def seek(self, frame: int) -> None:
        """To within a hundredth of a second or so."""
        self.close()
        self._start(frame / self.samplerate)

    def read_frames(self, frames: int) -> NDArray[np.float32]:
        assert self._faad.stdout
        size_bytes = 2 * frames * self.channels
        counts = np.frombuffer(self._faad.stdout.read(size_bytes).ljust(size_bytes, b"\0"), "<i2")
        return np.asarray(counts.reshape(frames, self.channels) / 2**15, np.float32)

    def close(self) -> None:
        with self._faad:
            self._faad.kill()

    def _start(self, from_s: float) -> bytes:
        command = ["faad", "-q", "-w", "-j", f"{from_s:.3f}", str(self._path)]
        self._faad = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        assert self._faad.stdout
        return self._faad.stdout.read(_WAV_HEADER.size)
