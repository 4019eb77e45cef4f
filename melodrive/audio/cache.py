"""The folder of decoded sounds. It is bounded, and may be deleted at any time."""

import fcntl
import os
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from melodrive.audio.sounds import Sound

MOST_BYTES = 600_000_000
# A quarter of an hour in stereo. A longer sound would push out a whole scene.
_LARGEST_BYTES = 350_000_000
# The sessions come first, and the page warns when they have under a gigabyte.
_SPARE_BYTES = 1_500_000_000
# Of the PCM's layout, and of the ways in which a file is decoded.
_VERSION = 1
_DRAFT = "draft"


class Cache:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def open(self, sound: Sound) -> int | None:
        """A descriptor of the sound's PCM, if all of that is here."""
        with suppress(OSError):
            descriptor = os.open(self._path_of(sound), os.O_RDONLY)
            if os.fstat(descriptor).st_size == sound.size_bytes:
                return descriptor
            os.close(descriptor)
        return None

    def missing(self, sounds: Iterable[Sound]) -> list[Sound]:
        """Those that are not here. The others count as just used, and so are the last to go."""
        missing = []
        for sound in dict.fromkeys(sounds):
            if (descriptor := self.open(sound)) is None:
                missing.append(sound)
                continue
            with suppress(OSError):
                os.utime(descriptor)
            os.close(descriptor)
        return missing

    def store(self, sound: Sound, blocks: Iterable[bytes], spared: Collection[Sound]) -> None:
        """Keep it if there is room, for which the longest unused go unless they are spared."""
        with suppress(OSError):
            self.folder.mkdir(0o700, parents=True, exist_ok=True)
            lock = os.open(self.folder, os.O_RDONLY)
            try:
                # One writer at a time keeps to the bound, and so one name does for every draft.
                fcntl.flock(lock, fcntl.LOCK_EX)
                (self.folder / _DRAFT).unlink(missing_ok=True)
                if self.missing([sound]) and self._make_room(sound.size_bytes, spared):
                    self._write(self._path_of(sound), blocks)
            finally:
                os.close(lock)

    def _path_of(self, sound: Sound) -> Path:
        """Any change to the source gives another name."""
        source = sound.track.path.stat()
        marks = _VERSION, sound.making, sound.name, source.st_ino, source.st_size
        return self.folder / "-".join(map(str, (*marks, source.st_ctime_ns)))

    def _make_room(self, size_bytes: int, spared: Collection[Sound]) -> bool:
        disk = os.statvfs(self.folder)
        free_bytes = disk.f_bavail * disk.f_frsize
        files = {each: each.stat() for each in self.folder.iterdir()}
        used_bytes = sum(each.st_size for each in files.values())
        excess_bytes = size_bytes - min(MOST_BYTES - used_bytes, free_bytes - _SPARE_BYTES)
        unused = files.keys() - set(map(self._path_of, spared))
        if size_bytes > _LARGEST_BYTES or excess_bytes > sum(files[x].st_size for x in unused):
            return False
        for path in sorted(unused, key=lambda each: files[each].st_mtime_ns):
            if excess_bytes > 0:
                path.unlink()
                excess_bytes -= files[path].st_size
        return True

    def _write(self, path: Path, blocks: Iterable[bytes]) -> None:
        """It gets its name only once it is on the disk, so a power cut leaves no false file."""
        draft = self.folder / _DRAFT
        try:
            with draft.open("wb") as file:
                for number, block in enumerate(blocks, 1):
                    file.write(block)
                    # Much that waits to be written would hold up a session's own files.
                    if number % 32 == 0:
                        os.fsync(file.fileno())
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
