"""Files that only grow, written off the event loop."""

import asyncio
import os
import stat
from contextlib import suppress
from pathlib import Path

import structlog

from melodrive.errors import MelodriveError

log = structlog.get_logger()

#: EEG is personal data.
OWNER_ONLY = 0o600
# With the write before it, this keeps what a power cut can take under a second.
_SYNC_AFTER_S = 0.5
# About half an hour of a capture waits in memory for a full disk to be cleared.
_MAX_PENDING_BYTES = 8 << 20


def create_private(path: Path, *, replace: bool = False) -> int:
    """Open a new owner-only file for writing, and return its descriptor."""
    flags = os.O_WRONLY | os.O_CREAT | (os.O_TRUNC if replace else os.O_EXCL)
    try:
        descriptor = os.open(path, flags, OWNER_ONLY)
    except OSError as error:
        raise MelodriveError(
            f"Cannot write {path}: {error.strerror}", "Choose a folder that exists and has room"
        ) from error
    if stat.S_ISREG(os.fstat(descriptor).st_mode):
        # A file that is replaced keeps its mode. Memory sticks have no modes to set.
        with suppress(OSError):
            os.fchmod(descriptor, OWNER_ONLY)
    return descriptor


class AppendFile:
    """A failed write warns once and is tried again with the next; it never ends a session."""

    def __init__(self, descriptor: int, name: str, *, durable: bool = True) -> None:
        self.name = name
        self._descriptor = descriptor
        self._durable = durable
        self._pending = bytearray()
        self._failure: OSError | None = None
        self._discarded = False
        self._syncing: asyncio.Task[None] | None = None

    @classmethod
    def create(cls, path: Path, *, replace: bool = False) -> "AppendFile":
        return cls(create_private(path, replace=replace), str(path))

    async def append(self, records: bytes) -> None:
        """Add whole records, so that giving some up leaves the rest readable."""
        if not records:
            return
        if len(self._pending) < _MAX_PENDING_BYTES:
            self._pending += records
        else:
            self._discarded = True
        await asyncio.to_thread(self._write)
        if self._durable and self._syncing is None:
            self._syncing = asyncio.create_task(self._sync_soon())

    async def close(self) -> OSError | None:
        """Return the reason if not everything was written."""
        if self._syncing:
            self._syncing.cancel()
        await asyncio.to_thread(self._write)
        await asyncio.to_thread(self._sync)
        os.close(self._descriptor)
        return self._failure if self._pending or self._discarded else None

    def _write(self) -> None:
        try:
            while self._pending:
                del self._pending[: os.write(self._descriptor, self._pending)]
        except BrokenPipeError:
            # The reader has all that it wants, as with `| head`.
            self._pending.clear()
        except OSError as error:
            if self._failure is None:
                log.warning(
                    f"Cannot write {self.name}: {error.strerror}. The session goes on",
                    remedy="Free some disk space; writing resumes by itself",
                )
            self._failure = error

    async def _sync_soon(self) -> None:
        await asyncio.sleep(_SYNC_AFTER_S)
        self._syncing = None
        await asyncio.to_thread(self._sync)

    def _sync(self) -> None:
        # Pipes and terminals cannot be synced, and a full disk has been reported already.
        with suppress(OSError):
            os.fsync(self._descriptor)
