"""The decoder's process. It pours sounds into the player's pipes, and fills the cache meanwhile.

Its requests come on its standard input, which is a socket. It ends when that has been closed and
its work is done, or when its parent has gone.
"""

import fcntl
import os
import pickle
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue

from melodrive.audio.cache import Cache
from melodrive.audio.decoding import pcm_blocks
from melodrive.audio.supply import FAILURE_MARK, Fill, Pour
from melodrive.errors import MelodriveError

# Someone is listening to what is poured, and nobody waits for the cache.
_POURING_NICENESS, _FILLING_NICENESS = 0, 19
# Holds a whole block, which the player then reads without waiting for this process.
_PIPE_BYTES = 1 << 18
_PARENT_POLL_S = 0.5


def _requests(parent: socket.socket) -> Iterator[tuple[Pour | Fill, list[int]]]:
    while True:
        length, descriptors, _, _ = socket.recv_fds(parent, 4, 1)
        if not length:
            return
        yield pickle.loads(parent.recv(int.from_bytes(length), socket.MSG_WAITALL)), descriptors


def _pour(request: Pour, descriptor: int) -> None:
    with suppress(OSError, AttributeError):
        fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    # The player closes a pipe when it has had enough.
    with suppress(BrokenPipeError), open(descriptor, "wb") as pipe:
        try:
            pipe.writelines(pcm_blocks(request.sound, request.first_block))
        except MelodriveError as error:
            pipe.write(FAILURE_MARK + pickle.dumps(error))


def _fill(cache: Cache, wishes: SimpleQueue[Fill | None]) -> None:
    # Only Linux has a niceness for each thread.
    if sys.platform == "linux":
        _set_niceness(_FILLING_NICENESS)
    while wish := wishes.get():
        for sound in cache.missing(wish.sounds):
            # A damaged file is reported when it is played.
            with suppress(MelodriveError):
                cache.store(sound, pcm_blocks(sound), spared=wish.sounds)


def _set_niceness(niceness: int) -> None:
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, 0, niceness)


def _end_with(parent_pid: int) -> None:
    while os.getppid() == parent_pid:
        time.sleep(_PARENT_POLL_S)
    os._exit(0)


def serve(cache: Cache, parent: socket.socket) -> None:
    _set_niceness(_POURING_NICENESS)
    wishes: SimpleQueue[Fill | None] = SimpleQueue()
    threading.Thread(target=_fill, args=(cache, wishes)).start()
    try:
        for request, descriptors in _requests(parent):
            if isinstance(request, Fill):
                wishes.put(request)
            else:
                threading.Thread(target=_pour, args=(request, *descriptors)).start()
    finally:
        wishes.put(None)


if __name__ == "__main__":
    threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    serve(Cache(Path(sys.argv[1])), socket.socket(fileno=sys.stdin.fileno()))
