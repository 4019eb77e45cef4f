"""Makes a sound's PCM: decoded, resampled, levelled and measured, and the same from any block."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from melodrive.audio import loudness
from melodrive.audio.cues import synthesise
from melodrive.audio.layers import Track
from melodrive.audio.sounds import BLOCK_FRAMES, MUSIC_LUFS, RATE_HZ, Making, Sound
from melodrive.audio.track import open_track, read_frames, sampled_lufs

#: Frames x channels, with full scale at 1.
Samples = NDArray[np.float32]

_CHUNK_FRAMES = 8192
# The resampler's filter is flat up to this share of the lower Nyquist frequency, and closed at it.
_PASS_BAND = 0.9
# Samples, at the lower rate, within which that filter's ringing dies away.
_RINGING_FRAMES = 256
_SEAM_FRAMES = 480
_ONSET_S = 0.08
# A speaker's loudest moment comes soon, and the rest of a long track must not hold up its start.
_LEVELLED_BY_S = 120
# A track that is all but silent must not become loud noise.
_MOST_GAIN_DB = 30


class _Reader:
    """Cuts blocks of any size into reads of an exact size, with silence after the last."""

    def __init__(self, blocks: Iterator[Samples], channels: int) -> None:
        self._blocks = blocks
        self._rest: Samples = np.empty((0, channels), np.float32)

    def read(self, frames: int) -> Samples:
        parts, held = [self._rest], len(self._rest)
        while held < frames:
            block = next(self._blocks, None)
            silence_shape = frames - held, self._rest.shape[1]
            parts.append(np.zeros(silence_shape, np.float32) if block is None else block)
            held += len(parts[-1])
        joined = np.concatenate(parts) if len(parts) > 1 else self._rest
        self._rest = joined[frames:]
        return joined[:frames]


def pcm_blocks(sound: Sound, first_block: int = 0) -> Iterator[bytes]:
    """Yield the sound's blocks, as `melodrive.audio.sounds` lays them out."""
    for block in _sample_blocks(sound, first_block):
        # Mono is heard in both ears.
        power = loudness.power(block, RATE_HZ) * 2 / sound.channels
        yield np.float32(power).tobytes() + block.T.tobytes()


def _sample_blocks(sound: Sound, first_block: int) -> Iterator[Samples]:
    first = first_block * BLOCK_FRAMES
    match sound.making:
        case Making.SYNTHESIS:
            chunks = iter([synthesise(sound.name)[first:, None]])
        case Making.SPEECH:
            chunks = _speech(sound, first)
        case Making.LOOP:
            chunks = _loop(sound, first)
        case Making.MUSIC:
            gain = np.float32(
                10 ** (min(_MOST_GAIN_DB, MUSIC_LUFS - sampled_lufs(sound.track)) / 20)
            )
            chunks = (chunk * gain for chunk in _resampled(sound.track, first))
        case Making.ONCE:
            chunks = _resampled(sound.track, first)
    reader = _Reader(chunks, sound.channels)
    for _ in range(first_block, sound.blocks):
        yield reader.read(BLOCK_FRAMES)


def _speech(sound: Sound, first: int) -> Iterator[Samples]:
    opening = itertools.islice(_in_mono(sound, 0), _LEVELLED_BY_S * RATE_HZ // BLOCK_FRAMES)
    gain = np.float32(loudness.gain_to_signal_level(_faded_in(opening)))
    blocks = _in_mono(sound, first)
    return (block * gain for block in (blocks if first else _faded_in(blocks)))


def _in_mono(sound: Sound, first: int) -> Iterator[Samples]:
    reader = _Reader(_resampled(sound.track, first), sound.track.channels)
    for start in range(first, sound.frames, BLOCK_FRAMES):
        yield reader.read(min(BLOCK_FRAMES, sound.frames - start)).mean(axis=1, keepdims=True)


def _faded_in(blocks: Iterator[Samples]) -> Iterator[Samples]:
    """From its first sound on, so that a word does not startle."""
    heard = 0
    for block in blocks:
        if heard < _ONSET_S * RATE_HZ:
            counts = heard + np.cumsum(np.logical_or.accumulate(block[:, 0] != 0) | bool(heard))
            shares = (counts / (_ONSET_S * RATE_HZ)).clip(0, 1)
            block *= np.sin(shares * np.pi / 2)[:, None] ** 2
            heard = int(counts[-1])
        yield block


def _loop(sound: Sound, first: int) -> Iterator[Samples]:
    """A lap need not be a whole number of frames, so its end fades into what leads to its start."""
    track, seam_at = sound.track, sound.frames - _SEAM_FRAMES
    begins_at = min(first, seam_at)
    reader = _Reader(_resampled(track, begins_at, is_looped=True), track.channels)
    for start in range(begins_at, seam_at, BLOCK_FRAMES):
        yield reader.read(min(BLOCK_FRAMES, seam_at - start))
    end = reader.read(_SEAM_FRAMES)
    if track.frames * RATE_HZ % track.rate_hz:
        lead_in = _Reader(_resampled(track, -_SEAM_FRAMES, is_looped=True), track.channels)
        shares = np.linspace(0, 1, _SEAM_FRAMES, dtype=np.float32)[:, None]
        end = end * (1 - shares) + lead_in.read(_SEAM_FRAMES) * shares
    yield end[first - begins_at :]


def _resampled(track: Track, first: int, *, is_looped: bool = False) -> Iterator[Samples]:
    """Convert to RATE_HZ by overlap-save; pyo's own interpolation leaves audible images."""
    if track.rate_hz == RATE_HZ:
        yield from _decoded(track, first, is_looped=is_looped)
        return
    # Lengths are counted in steps: the shortest time that is whole samples at both rates.
    step_hz = math.gcd(track.rate_hz, RATE_HZ)
    step_in, step_out = track.rate_hz // step_hz, RATE_HZ // step_hz
    margin = math.ceil(_RINGING_FRAMES / min(step_in, step_out))
    window = 2 ** math.ceil(math.log2(max(4 * margin, _CHUNK_FRAMES / step_out)))
    bins = window * min(step_in, step_out) // 2
    closing = np.clip((np.arange(bins) / bins - _PASS_BAND) / (1 - _PASS_BAND), 0, 1)
    # NumPy falls back to double precision, at twice the cost, for a transform that is not scaled.
    # So both are orthonormal, and this makes up for their different lengths.
    scale = math.sqrt(step_out / step_in)
    response = (scale * np.cos(closing * np.pi / 2) ** 2).astype(np.float32)[:, None]

    # The windows lie alike wherever it begins, so a pipe gives the very samples of the cache.
    hop = window - 2 * margin
    hops, skipped = divmod(first, hop * step_out)
    begins_at = (hops * hop - margin) * step_in
    source = _Reader(_decoded(track, begins_at, is_looped=is_looped), track.channels)
    samples = source.read(window * step_in)
    while True:
        spectrum = np.fft.rfft(samples, axis=0, norm="ortho")[:bins] * response
        converted = np.fft.irfft(spectrum, window * step_out, axis=0, norm="ortho")
        kept = converted[margin * step_out + skipped : -margin * step_out]
        yield kept.astype(np.float32, copy=False)
        samples = np.concatenate([samples[hop * step_in :], source.read(hop * step_in)])
        skipped = 0


def _decoded(track: Track, first: int, *, is_looped: bool) -> Iterator[Samples]:
    """At the track's own rate. Before its start there is silence, or its last lap."""
    if is_looped:
        for start in itertools.chain([first % track.frames], itertools.repeat(0)):
            yield from _decoded(track, start, is_looped=False)
    if first < 0:
        yield np.zeros((-first, track.channels), np.float32)
    with open_track(track.path) as file:
        if 0 < first < track.frames:
            file.seek(first)
        for start in range(max(0, first), track.frames, _CHUNK_FRAMES):
            yield read_frames(file, min(_CHUNK_FRAMES, track.frames - start))
