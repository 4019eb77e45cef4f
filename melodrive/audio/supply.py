"""Where the player gets its PCM: from the cache, or else through a pipe from the decoder.

Either is a descriptor that gives one block after another, so the player has one way to read.
"""

import os
import pickle
import select
import signal
import socket
import sys
from array import array
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from melodrive.audio.cache import Cache
from melodrive.audio.sounds import BLOCK_FRAMES, SAMPLE_BYTES, Making, Sound
from melodrive.errors import MelodriveError

#: In place of a block, this and a pickled MelodriveError.
FAILURE_MARK = b"\xff\xff\xff\xff"
DECODER = (sys.executable, "-P", "-m", "melodrive.audio.decoder")


class Pour(NamedTuple):
    """Asks the decoder to write a sound into the pipe that comes with the request."""

    sound: Sound
    first_block: int


class Fill(NamedTuple):
    """Asks the decoder to put these sounds into the cache."""

    sounds: Sequence[Sound]


def framed(request: Pour | Fill) -> bytes:
    message = pickle.dumps(request)
    return len(message).to_bytes(4) + message


class Stream:
    """One sound, read from some frame on."""

    def __init__(self, sound: Sound, descriptor: int, skipped_frames: int) -> None:
        self._sound, self._descriptor = sound, descriptor
        self._block = memoryview(bytearray(sound.block_bytes))
        #: Within the block. Beyond its end, the next is due.
        self._at = BLOCK_FRAMES + skipped_frames

    @property
    def is_ready(self) -> bool:
        """Whether its first block has come. A decoder takes a while to start."""
        return bool(select.select([self._descriptor], [], [], 0)[0])

    def read_into(self, channels: Sequence[memoryview]) -> float:
        """Fill these, which are of floats and equally long. Return the sum of their power."""
        done, frames, energy = 0, len(channels[0]), 0.0
        floats = self._block.cast("f")
        while done < frames:
            if self._at >= BLOCK_FRAMES:
                self._read_block()
            count = min(frames - done, BLOCK_FRAMES - self._at)
            for number, channel in enumerate(channels):
                start = 1 + number % self._sound.channels * BLOCK_FRAMES + self._at
                channel[done : done + count] = floats[start : start + count]
            energy += floats[0] * count
            done, self._at = done + count, self._at + count
        return energy

    def close(self) -> None:
        os.close(self._descriptor)

    def _read_block(self) -> None:
        got = 0
        while got < len(self._block):
            if not (count := os.readv(self._descriptor, [self._block[got:]])):
                raise self._failure(bytes(self._block[:got]))
            got += count
        self._at -= BLOCK_FRAMES

    def _failure(self, last_words: bytes) -> MelodriveError:
        if last_words.startswith(FAILURE_MARK):
            error: MelodriveError = pickle.loads(last_words[SAMPLE_BYTES:])
            return error
        return MelodriveError(f"The decoding of {self._sound.track.path} broke off", "Try again")


class Supply:
    """It starts a decoder when one is needed, and lets that go when none has been for a while."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        self._decoder: socket.socket | None = None
        self._decoder_pids: list[int] = []
        #: Those that will be played again and again.
        self._awaited: list[Sound] = []

    def expect(self, sounds: Iterable[Sound]) -> None:
        """Have these cached, in place of those that were expected before."""
        wanted = list(dict.fromkeys(sounds))
        self._awaited = self._cache.missing(wanted)
        if self._awaited:
            self._ask(Fill(wanted))

    def open(self, sound: Sound, first_frame: int = 0) -> Stream:
        first_block, skipped_frames = divmod(first_frame, BLOCK_FRAMES)
        descriptor = self._cache.open(sound)
        if descriptor is not None:
            os.lseek(descriptor, first_block * sound.block_bytes, os.SEEK_SET)
        else:
            descriptor, writing_end = os.pipe()
            self._ask(Pour(sound, first_block), writing_end)
            os.close(writing_end)
            # Words are not foreseen, and are likely to be said again.
            if sound.making is Making.SPEECH:
                self._ask(Fill([sound]))
        return Stream(sound, descriptor, skipped_frames)

    def tidy(self) -> None:
        """Let the decoder go once all that is expected is cached. It finishes what it has begun."""
        self._awaited = self._cache.missing(self._awaited)
        if self._decoder and not self._awaited:
            self._decoder.close()
            self._decoder = None
        self._decoder_pids = [x for x in self._decoder_pids if not os.waitpid(x, os.WNOHANG)[0]]

    def close(self) -> None:
        """End any decoder, so that none outlives the session."""
        for pid in self._decoder_pids:
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)

    def _ask(self, request: Pour | Fill, *descriptors: int) -> None:
        rights = [(socket.SOL_SOCKET, socket.SCM_RIGHTS, array("i", descriptors))]
        message = [framed(request)]
        if self._decoder:
            with suppress(OSError):
                self._decoder.sendmsg(message, rights if descriptors else [])
                return
            self._decoder.close()
        self._decoder = self._start_decoder()
        self._decoder.sendmsg(message, rights if descriptors else [])

    def _start_decoder(self) -> socket.socket:
        ours, theirs = socket.socketpair()
        with theirs:
            as_input = [(os.POSIX_SPAWN_DUP2, theirs.fileno(), 0)]
            command = (*DECODER, str(self._cache.folder))
            pid = os.posix_spawn(command[0], command, os.environ, file_actions=as_input)
        self._decoder_pids.append(pid)
        return ours
