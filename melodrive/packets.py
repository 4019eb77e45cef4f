"""What every source yields, whether it is a headset, a file or a network stream."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class StreamInfo:
    """Sent once, before the first packet."""

    rate_hz: float
    channels: tuple[str, ...]
    #: The channels that drive the feedback unless the user names others.
    preferred_channels: tuple[str, ...]
    #: The converter's limit, where it is known.
    full_scale_uv: float | None = None
    model: str | None = None
    device_name: str | None = None

    @property
    def by_preference(self) -> tuple[str, ...]:
        """All the channels, with the preferred ones first."""
        return tuple(dict.fromkeys((*self.preferred_channels, *self.channels)))


@dataclass(frozen=True, slots=True, eq=False)
class Packet:
    """Consecutive samples, as a `Stream` yields them.

    Args:
        samples_uv: Channels x samples. One that an electrode missed is NaN, never zero.
        first_sample: Counted from the source's first sample, lost ones included.
        timestamp_s: When the first sample was taken: monotonic time if live, else time into the
            recording.
        lost_before: How many samples a channel were lost since the previous packet.

    Example:
        async for packet in stream:
            print(packet.first_sample, packet.samples_uv.shape)
    """

    samples_uv: Samples
    first_sample: int
    timestamp_s: float
    lost_before: int = 0


@dataclass(frozen=True, slots=True)
class Notification:
    """Bytes as they came from a device."""

    arrival: datetime
    uuid: str
    payload: bytes


@dataclass(frozen=True, slots=True)
class LinkChanged:
    connected: bool


@dataclass(frozen=True, slots=True)
class Battery:
    #: None when the device does not know.
    percent: float | None


@dataclass(frozen=True, slots=True)
class Saturation:
    """The channels that the device now reports as overloaded."""

    channels: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class HeartRate:
    #: None while no pulse can be trusted.
    rate_bpm: int | None
    #: The beat-to-beat intervals since the last message, oldest first.
    rr_ms: tuple[float, ...]
    rmssd_ms: float | None
    #: "strap" or "headset".
    source: str = "strap"


@dataclass(frozen=True, slots=True, eq=False)
class Optics:
    """Consecutive samples of a headset's optical pulse sensor: a side stream of its own rate."""

    #: When the first was taken, in seconds of the EEG's signal.
    t: float
    rate_hz: float
    #: At any scale, and rising with each beat.
    wave: Samples
    #: How many were lost since the previous message.
    lost_before: int = 0


@dataclass(frozen=True, slots=True)
class Marker:
    sample: int
    text: str


@dataclass(frozen=True, slots=True)
class Malformed:
    """A notification that could not be decoded and was skipped."""

    reason: str


@dataclass(frozen=True, slots=True)
class Tick:
    """What time it is in a session. Its blocks, its pacer and its controls go by nothing else."""

    t: float
    ends_second: bool = False


@dataclass(frozen=True, slots=True)
class Overdue:
    """How long the samples that make the clock have stayed away so far."""

    seconds: float


SourceMessage = (
    StreamInfo
    | Packet
    | Notification
    | LinkChanged
    | Battery
    | Saturation
    | HeartRate
    | Optics
    | Marker
    | Malformed
    | Tick
    | Overdue
)
Emit = Callable[[SourceMessage], Awaitable[None]]


class Source(Protocol):
    async def run(self, emit: Emit) -> None:
        """Emit messages until the signal ends. Cancelling stops the source cleanly."""
