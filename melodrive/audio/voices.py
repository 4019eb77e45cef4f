"""The mixer's inputs: tables that pyo plays, and that another thread fills with PCM."""

from collections import deque
from collections.abc import Callable, Iterator

import pyo

from melodrive.audio.arranging import Piece
from melodrive.audio.commands import Cue
from melodrive.audio.ramp import Ramp
from melodrive.audio.sounds import BLOCK_FRAMES, CUE_S, RATE_HZ, SIGNAL_LUFS, cue_sound, lufs
from melodrive.audio.supply import Stream, Supply

# A ring holds this many blocks, which last 2 s.
_RING_BLOCKS = 6
_RING_FRAMES = _RING_BLOCKS * BLOCK_FRAMES
_CUE_FRAMES = round(CUE_S * RATE_HZ)
# A fade is drawn in this many straight lines, which are within 0.001 % of its curve.
_LINES_A_FADE = 256
# Quieter than this, a speaker is pausing.
_PAUSE_LUFS = SIGNAL_LUFS - 25


def floats_of(table: pyo.DataTable) -> list[memoryview]:
    """Each channel, to be written in place. Never keep one: pyo frees it with the table."""
    return [memoryview(table.getBuffer(channel)) for channel in range(len(table))]


class Playhead:
    """Where rings are being read. Frames are counted from its own start."""

    def __init__(self) -> None:
        self.played = 0
        self.signal = pyo.Count(pyo.Trig().play(), max=_RING_FRAMES - 1)


class Workbench:
    """Tables of one block, in which pyo's own arithmetic fades and adds pieces that overlap."""

    def __init__(self) -> None:
        self.piece = pyo.DataTable(BLOCK_FRAMES, chnls=2)
        self.sum = pyo.DataTable(BLOCK_FRAMES, chnls=2)
        self._fade = pyo.LinTable(size=BLOCK_FRAMES + 1)

    def fade(self, piece: Piece, start: int) -> None:
        """Apply the piece's fades to its table, whose first frame is `start`."""
        step = max(1, max(piece.fade_in, piece.fade_out) // _LINES_A_FADE)
        corners = piece.at, piece.at + piece.fade_in, piece.end - piece.fade_out, piece.end
        inside = (each - start for each in corners if 0 < each - start < BLOCK_FRAMES)
        frames = sorted({*range(0, BLOCK_FRAMES, step), *inside, BLOCK_FRAMES})
        self._fade.replace([(each, piece.gain_at(start + each)) for each in frames])
        self.piece.mul(self._fade)


class Ring:
    """It is filled well ahead, so that the sound's thread never meets the disk."""

    def __init__(
        self, pieces: Iterator[Piece], supply: Supply, bench: Workbench, played: int = 0
    ) -> None:
        """The first piece begins with the block that the frame `played` is in."""
        self.table = pyo.DataTable(_RING_FRAMES, chnls=2)
        #: Of each block in it.
        self.powers = [0.0] * _RING_BLOCKS
        self._supply, self._bench = supply, bench
        self._pieces, self._next = pieces, next(pieces, None)
        self._sounding: list[tuple[Piece, Stream]] = []
        self._origin = self._written = played - played % BLOCK_FRAMES
        self._open_due(BLOCK_FRAMES)

    @property
    def is_ready(self) -> bool:
        return all(stream.is_ready for _, stream in self._sounding)

    def power_before(self, played: int) -> float:
        """Of the last whole block. The next refill overwrites it."""
        return self.powers[(played // BLOCK_FRAMES - 1) % _RING_BLOCKS]

    def refill(self, played: int) -> bool:
        """Overwrite the blocks that lie wholly before frame `played`; say if there were any."""
        before = self._written
        while self._written <= played + _RING_FRAMES - BLOCK_FRAMES:
            at = self._written % _RING_FRAMES
            block = [channel[at : at + BLOCK_FRAMES] for channel in floats_of(self.table)]
            energy = self._fill(block, self._written - self._origin)
            self.powers[at // BLOCK_FRAMES] = energy / BLOCK_FRAMES
            self._written += BLOCK_FRAMES
        return self._written > before

    def close(self) -> None:
        for _, stream in self._sounding:
            stream.close()
        self._sounding = []

    def _open_due(self, before: int) -> None:
        while (piece := self._next) and piece.at < before:
            self._sounding.append((piece, self._supply.open(piece.sound, piece.first)))
            self._next = next(self._pieces, None)

    def _fill(self, block: list[memoryview], start: int) -> float:
        end = start + BLOCK_FRAMES
        self._open_due(end)
        match self._sounding:
            case [(piece, stream)] if _is_steady(piece, start, end):
                energy = stream.read_into(block)
            case _:
                energy = self._mix(block, start, end)
        for piece, stream in self._sounding:
            if piece.end <= end:
                stream.close()
        self._sounding = [each for each in self._sounding if each[0].end > end]
        return energy

    def _mix(self, block: list[memoryview], start: int, end: int) -> float:
        bench, energy = self._bench, 0.0
        bench.sum.reset()
        for piece, stream in self._sounding:
            first, last = max(piece.at, start), min(piece.end, end)
            if last - first < BLOCK_FRAMES:
                bench.piece.reset()
            part = [each[first - start : last - start] for each in floats_of(bench.piece)]
            energy += stream.read_into(part) * piece.gain_at((first + last) // 2) ** 2
            if not _is_steady(piece, first, last):
                bench.fade(piece, start)
            bench.sum.add(bench.piece)
        for channel, mixed in zip(block, floats_of(bench.sum), strict=True):
            channel[:] = mixed
        return energy


def _is_steady(piece: Piece, start: int, end: int) -> bool:
    """Whether it sounds at its full level from the one frame to the other."""
    return piece.at + piece.fade_in <= start and end <= piece.end - piece.fade_out


class ClipVoice:
    """One sound of any length, which begins as soon as its first block has come."""

    def __init__(self, piece: Piece, supply: Supply, bench: Workbench) -> None:
        self._ring, self._frames = Ring(iter([piece]), supply, bench), piece.frames
        self._began_at: int | None = None
        self.signal: pyo.PyoObject | None = None

    @property
    def is_ready(self) -> bool:
        return self._ring.is_ready

    @property
    def is_speaking(self) -> bool:
        """Now, or within the second or so that has been read ahead."""
        return lufs(max(self._ring.powers)) > _PAUSE_LUFS

    def start(self, played: int, gain: float) -> pyo.PyoObject:
        self._ring.refill(0)
        self._began_at, self._playhead, self._gain = played, Playhead(), Ramp(gain)
        self.signal = pyo.TableIndex(self._ring.table, self._playhead.signal, mul=self._gain.signal)
        return self.signal

    def fade_out(self, played: int, fade_s: float) -> None:
        assert self._began_at is not None
        self._gain.glide(0, fade_s)
        self._frames = min(self._frames, played - self._began_at + round(fade_s * RATE_HZ))

    def advance(self, played: int) -> bool:
        """Keep it supplied; return False once it has ended."""
        if self._began_at is None:
            return True
        # Its own playhead may have started a little later than it was asked to.
        own_played = max(0, played - self._began_at - BLOCK_FRAMES)
        self._ring.refill(own_played)
        return own_played < self._frames

    def close(self) -> None:
        self._ring.close()


class CueVoice:
    """Plays cues one after another, each at the gain that is right when its turn comes."""

    def __init__(self, supply: Supply, gain: Callable[[], float]) -> None:
        self._supply, self._gain = supply, gain
        self._table = pyo.DataTable(_CUE_FRAMES)
        self._waiting: deque[tuple[Cue, Stream]] = deque()
        self._free_at = 0
        self.signal = pyo.TableRead(self._table, freq=self._table.getRate())

    def enqueue(self, cue: Cue) -> None:
        # Saying the same thing twice would only delay newer cues.
        if cue not in dict(self._waiting):
            self._waiting.append((cue, self._supply.open(cue_sound(cue))))

    def advance(self, played: int, *, may_wait: bool) -> None:
        """Start the next cue if the last is over."""
        if not self._waiting or played < self._free_at:
            return
        _, stream = self._waiting[0]
        if may_wait or stream.is_ready:
            self._waiting.popleft()
            stream.read_into(floats_of(self._table))
            stream.close()
            self.signal.setMul(self._gain())
            self.signal.play()
            self._free_at = played + _CUE_FRAMES

    def wind_down(self, played: int) -> float:
        """Keep only the cue that rings and the newest; return the seconds that they need."""
        while len(self._waiting) > 1:
            self._waiting.popleft()[1].close()
        return max(0, self._free_at - played) / RATE_HZ + len(self._waiting) * CUE_S
