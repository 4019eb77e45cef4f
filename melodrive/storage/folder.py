"""The layout of a session folder. docs/formats.md describes each file."""

import errno
import os
import struct
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path

import platformdirs

from melodrive.errors import MelodriveError
from melodrive.stream import Notification, Samples

FORMAT_VERSION = 1
HEADER = "session.json"
STREAM = "stream.json"
CALIBRATION = "calibration.json"
EVENTS = "events.jsonl"
CAPTURE = "capture.tsv"
SAMPLES = "samples.bin"
AUDIO = "audio.wav"
MODEL = "model"
FILES = (MODEL, HEADER, STREAM, CALIBRATION, EVENTS, CAPTURE, SAMPLES, AUDIO)

#: Before each block of samples.bin: its first sample and its number of samples.
BLOCK_HEADER = struct.Struct("<qi")
SAMPLE_TYPE = "<f8"
_OWNER_ONLY = 0o700


def data_path() -> Path:
    return platformdirs.user_data_path("melodrive")


def sessions_path() -> Path:
    return data_path() / "sessions"


def is_session(path: Path) -> bool:
    return os.path.isfile(path / HEADER)  # noqa: PTH113 - Path.is_file raises if it may not look


def would_harm(target: Path, source: Path) -> bool:
    """Whether writing the target would replace the source, or a file of a session folder."""
    target = Path(os.path.realpath(target))
    try:
        return target.samefile(source) or (target.name in FILES and is_session(target.parent))
    except OSError:
        return False


def is_disk_full(error: BaseException | None) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def make_private(folder: Path) -> None:
    """Make a folder, and those above it that are missing, owner-only."""
    for each in reversed([folder, *folder.parents]):
        if not each.is_dir():
            each.mkdir(_OWNER_ONLY, exist_ok=True)


def claim(folder: Path | None) -> Path:
    """Prepare the given folder for a new session, or a fresh one in the user's data folder."""
    try:
        if folder is None:
            return _claim_fresh()
        if any((folder / name).exists() for name in FILES):
            raise MelodriveError(f"{folder} already holds a session", "Give --out a new folder")
        make_private(folder)
        if not any(folder.iterdir()):
            with suppress(OSError):
                folder.chmod(_OWNER_ONLY)
    except OSError as error:
        if is_disk_full(error):
            # The recorder warns, and makes the folder once there is room.
            return folder or sessions_path() / _stamp()
        raise MelodriveError(
            f"Cannot make the session folder {folder or sessions_path()}: {error.strerror}",
            "Give --out a folder that you can write to",
        ) from error
    return folder


def _stamp() -> str:
    return datetime.now().strftime("%Y-%m-%d_%H-%M-%S")


def _claim_fresh() -> Path:
    make_private(sessions_path())
    stamp = _stamp()
    # A Pi without a clock battery can see the same time twice.
    for attempt in count(1):
        folder = sessions_path() / (stamp if attempt == 1 else f"{stamp}_{attempt}")
        with suppress(FileExistsError):
            folder.mkdir(_OWNER_ONLY)
            break
    return folder


def sync_entries(folder: Path) -> None:
    """Make the names of new files survive a power cut."""
    for each in (folder, folder.parent):
        with suppress(OSError):
            descriptor = os.open(each, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def capture_line(notification: Notification) -> bytes:
    arrival = notification.arrival.isoformat(timespec="microseconds")
    return f"{arrival}\t{notification.uuid}\t{notification.payload.hex()}\n".encode()


def sample_block(first_sample: int, samples_uv: Samples) -> bytes:
    header = BLOCK_HEADER.pack(first_sample, samples_uv.shape[1])
    return header + samples_uv.T.astype(SAMPLE_TYPE).tobytes()
