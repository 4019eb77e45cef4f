"""One sound file: its checks, and its samples."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from melodrive.audio import loudness
from melodrive.audio.aac import AacFile, is_m4a
from melodrive.audio.layers import Track
from melodrive.audio.sounds import lufs
from melodrive.errors import MelodriveError

_MIN_DURATION_S = 0.1
_EDGE_FRAMES = 1024
_STRETCHES, _STRETCH_S = 24, 0.6
_ROUNDING_NOISE = 4 / 32768
_EXPORT_AGAIN = "Export it again as WAV, FLAC, OGG or MP3"


class _Sequential(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Stop soundfile from seeking after each read: it slows FLAC and garbles MP3."""
        return False


def inspect_track(path: Path) -> Track:
    """Check a file by its header and both of its ends, which is quick at any length."""
    with open_track(path) as file:
        if file.channels > 2:
            raise MelodriveError(f"{path} has {file.channels} channels", "Make it mono or stereo")
        if file.frames < _MIN_DURATION_S * file.samplerate:
            raise MelodriveError(f"{path} is shorter than {_MIN_DURATION_S} s", "Use a longer one")
        head = read_frames(file, _EDGE_FRAMES)
        # MP3 encoders may pad the ends with silence, and the length is only an estimate.
        seamless = False
        if file.format not in ("MP3", "M4A"):
            file.seek(max(0, file.frames - _EDGE_FRAMES))
            seamless = _joins_smoothly(read_frames(file, _EDGE_FRAMES), head)
        return Track(path, file.samplerate, file.frames, file.channels, seamless)


def sampled_lufs(track: Track) -> float:
    """Its loudness in both ears, from stretches all through it, which is quick at any length."""
    frames = min(track.frames, round(_STRETCH_S * track.rate_hz))
    count, powers = min(_STRETCHES, track.frames // frames), []
    with open_track(track.path) as file:
        for number in range(count):
            file.seek(round((number + 0.5) * track.frames / count - frames / 2))
            powers.append(loudness.power(read_frames(file, frames), track.rate_hz))
    # Pauses do not count.
    heard = [each for each in powers if each >= sum(powers) / count / 10]
    return lufs(sum(heard) / len(heard) * 2 / track.channels)


@contextmanager
def open_track(path: Path) -> Iterator[_Sequential | AacFile]:
    try:
        if not path.is_file():
            raise MelodriveError(f"There is no sound file {path}", "Check its name")
        # Python says why a file cannot be opened; libsndfile only says "System error".
        with path.open("rb", buffering=0) as raw:
            head = raw.read(8)
            raw.seek(0)
            file = AacFile(path) if is_m4a(head) else _Sequential(raw.fileno(), closefd=False)
            with closing(file):
                yield file
    except OSError as error:
        raise MelodriveError(f"Cannot read {path}: {error.strerror}", "Check the file") from error
    except soundfile.LibsndfileError as error:
        cause = f"{path} is damaged or is not sound ({error.error_string.rstrip('.')})"
        raise MelodriveError(cause, _EXPORT_AGAIN) from error


def read_frames(file: _Sequential | AacFile, frames: int) -> NDArray[np.float32]:
    if isinstance(file, AacFile):
        return file.read_frames(frames)
    block: NDArray[np.float32] = file.read(frames, dtype="float32", always_2d=True, fill_value=0)
    if file.subtype in ("FLOAT", "DOUBLE"):
        # Floating-point files can hold these, and one would silence the mix for good.
        block = np.nan_to_num(block, posinf=0, neginf=0)
    return block


def _joins_smoothly(tail: NDArray[np.float32], head: NDArray[np.float32]) -> bool:
    """Tell whether the waveform bends at the join about as it does on either side."""
    bends = np.abs(np.diff(np.concatenate([tail, head]), n=2, axis=0))
    at_join = slice(len(tail) - 2, len(tail))
    elsewhere = np.delete(bends, at_join, axis=0)
    return bool(bends[at_join].max() <= 2 * elsewhere.max() + _ROUNDING_NOISE)
