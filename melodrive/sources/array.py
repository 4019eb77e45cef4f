"""Samples from a Python program: all at once, or piece by piece as they come."""

import math
import time
from collections.abc import AsyncIterable, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from melodrive.errors import MelodriveError
from melodrive.indices.interface import IndexMethod
from melodrive.inputs.recording import Recording
from melodrive.inputs.streams import stream_info
from melodrive.packets import Emit, Packet, Samples, StreamInfo
from melodrive.session.conductor import Timing
from melodrive.settings import Settings
from melodrive.sources.opened import OpenedSource
from melodrive.sources.replay import open_recording


@dataclass(frozen=True, slots=True, eq=False)
class Array:
    """Signal in memory, played as fast as it is read.

    Args:
        samples_uv: Channels x samples, in microvolts. NaN is a lost sample.
        rate_hz: Samples a second.
        channels: The electrodes' names, one for each row.

    Example:
        melodrive.run(melodrive.Array(samples_uv, 250, ["P3", "P4"]))
    """

    samples_uv: ArrayLike
    rate_hz: float
    channels: Sequence[str]


@dataclass(frozen=True, slots=True, eq=False)
class AsyncSource:
    """Signal that your own code hands over as it comes.

    Args:
        chunks: An async iterable of arrays, each of channels x samples in microvolts.
        rate_hz: Samples a second.
        channels: The electrodes' names, one for each row.
        live: Whether there is a wearer, who gets time to fit the electrodes and is never kept
            waiting.

    Example:
        melodrive.run(melodrive.AsyncSource(read_amplifier(), 250, ["P3", "P4"]))
    """

    chunks: AsyncIterable[ArrayLike]
    rate_hz: float
    channels: Sequence[str]
    _: KW_ONLY
    live: bool = True


def open_array(array: Array, _: Settings, __: IndexMethod | None) -> OpenedSource:
    info = _stream_info("The array", array)
    recording = Recording(info.rate_hz, info.channels, _samples(array.samples_uv, info))
    return open_recording(recording, "The array")


def open_async_source(origin: AsyncSource, _: Settings, __: IndexMethod | None) -> OpenedSource:
    if not isinstance(origin.chunks, AsyncIterable):
        raise TypeError(
            "AsyncSource needs an async iterable, such as what an async generator function "
            f"returns when called, not {type(origin.chunks).__name__}"
        )
    info = _stream_info("The source", origin)
    return OpenedSource(_ChunkSource(origin, info), Timing(origin.live))


@dataclass(frozen=True, slots=True)
class _ChunkSource:
    origin: AsyncSource
    info: StreamInfo

    async def run(self, emit: Emit) -> None:
        await emit(self.info)
        first, rate_hz = 0, self.info.rate_hz
        began_s = time.monotonic() if self.origin.live else 0.0
        async for chunk in self.origin.chunks:
            samples_uv = _samples(chunk, self.info)
            await emit(Packet(samples_uv, first, began_s + first / rate_hz))
            first += samples_uv.shape[1]


def _stream_info(subject: str, origin: Array | AsyncSource) -> StreamInfo:
    names = origin.channels
    if isinstance(names, str) or not all(isinstance(name, str) for name in names):
        raise TypeError(f'channels must be a list of names, such as ["P3", "P4"], not {names!r}')
    if not 0 < origin.rate_hz < math.inf or not len(names):
        raise MelodriveError(
            f"The signal has {len(names)} channels at {origin.rate_hz} Hz",
            "Name each channel, and give rate_hz in samples a second",
        )
    return stream_info(subject, origin.rate_hz, names)


def _samples(values: ArrayLike, info: StreamInfo) -> Samples:
    """Return a copy, since a driver may fill the same buffer again."""
    try:
        samples_uv = np.atleast_2d(np.asarray(values, dtype=float))
    except (TypeError, ValueError) as error:
        raise TypeError(f"Samples must be an array of numbers: {error}") from error
    if samples_uv.ndim != 2 or len(samples_uv) != len(info.channels):
        raise MelodriveError(
            f"The samples have the shape {samples_uv.shape}, for {len(info.channels)} channels",
            "Give channels x samples; for samples x channels, pass its .T",
        )
    return np.where(np.isinf(samples_uv), np.nan, samples_uv)
