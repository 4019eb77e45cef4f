"""Loudness as the ear weighs it, after ITU-R BS.1770. Sound is frames x channels, or mono."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from melodrive.audio.sounds import RATE_HZ, SIGNAL_LUFS, lufs

# The standard's two filters, a shelf and a high-pass, as numerator and denominator at 48 kHz.
_K_WEIGHTING = (
    (
        (1.53512485958697, -2.69169618940638, 1.19839281085285),
        (1.0, -1.69065929318241, 0.73248077421585),
    ),
    ((1.0, -2.0, 1.0), (1.0, -1.99004745483398, 0.99007225036621)),
)
_STANDARD_RATE_HZ = 48_000
_MOMENT_S = 0.4

Signal = NDArray[np.floating]


def power(sound: Signal, rate_hz: int) -> float:
    """The powers of unrelated sounds add."""
    return float(_weighted_squares(sound, rate_hz).mean())


def gain_to_signal_level(mono_blocks: Iterable[Signal]) -> float:
    """What brings its loudest moment, heard in both ears, to SIGNAL_LUFS. It is at RATE_HZ."""
    frames, loudest = round(_MOMENT_S * RATE_HZ), 0.0
    before: Signal = np.zeros(frames)
    for block in mono_blocks:
        squares = np.concatenate([before, _weighted_squares(block, RATE_HZ)])
        sums, before = np.cumsum(squares), squares[-frames:]
        loudest = max(loudest, 2 * float((sums[frames:] - sums[:-frames]).max()) / frames)
    return 10 ** ((SIGNAL_LUFS - lufs(loudest)) / 20) if loudest > 0 else 1.0


def _weighted_squares(sound: Signal, rate_hz: int) -> Signal:
    frames = len(sound)
    length = 1 << (frames - 1).bit_length()
    spectrum = np.fft.rfft(sound.reshape(frames, -1).T, length, norm="ortho")
    spectrum *= _k_response(length, rate_hz)
    return np.asarray((np.fft.irfft(spectrum, norm="ortho")[:, :frames] ** 2).sum(axis=0))


@lru_cache(maxsize=1)
def _k_response(length: int, rate_hz: int) -> NDArray[np.float32]:
    hz = np.minimum(np.fft.rfftfreq(length, 1 / rate_hz), _STANDARD_RATE_HZ / 2)
    # The response is smooth, so a few points on a logarithmic scale stand for all.
    knots_hz = np.append(0, np.geomspace(5, _STANDARD_RATE_HZ / 2, 200))
    z = np.exp(2j * np.pi * knots_hz / _STANDARD_RATE_HZ)
    gains = np.prod([abs(np.polyval(b, z) / np.polyval(a, z)) for b, a in _K_WEIGHTING], axis=0)
    return np.asarray(np.interp(hz, knots_hz, gains), np.float32)
