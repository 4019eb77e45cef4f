"""What one model of headset does, free of any Bluetooth stack."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from melodrive.headsets.codec import Codec
from melodrive.packets import Samples

#: Characteristic UUID and payload.
Notice = tuple[str, bytes]


@dataclass(frozen=True, slots=True)
class Attribute:
    """A characteristic. It has the properties for which it is given a handler."""

    service: str
    uuid: str
    read: Callable[[], bytes] | None = None
    #: Takes what was written, and returns the notifications that answer it.
    write: Callable[[bytes], list[Notice]] | None = None
    with_response: bool = True
    notifies: bool = False
    needs_bond: bool = False


class Gadget(ABC):
    """Anything that a peripheral can serve."""

    name: str
    address: ClassVar[str]
    advertised_service: ClassVar[str | None]
    #: It has a public address and advertises that it has Classic too. Virtual controllers only.
    is_dual_mode: ClassVar[bool] = False

    def __init__(self) -> None:
        self.subscribed: set[str] = set()
        #: Set by a command after which it drops the link and comes back with a new table.
        self.rebooting = False
        #: Whether its present link is encrypted.
        self.is_encrypted = False

    @abstractmethod
    def attributes(self) -> list[Attribute]: ...

    def on_disconnected(self) -> None:
        self.subscribed.clear()
        self.is_encrypted = False


class Firmware(Gadget):
    codec: ClassVar[type[Codec]]
    samples_per_frame: ClassVar[int]
    #: Of its pulse sensor, if it has one.
    optics_rate_hz: ClassVar[float | None] = None

    def __init__(self) -> None:
        super().__init__()
        self.battery_is_low = False
        #: How many more times it starts in its bootloader, if it has one.
        self.bootloader_boots = 0
        #: How many more times it refuses to switch on its pulse sensor.
        self.pulse_refusals = 0
        #: Whether that sensor is on, and what it has seen and not yet sent. A beat is about 1.
        self.senses_pulse = False
        self.unsent_wave: list[float] = []
        #: Writes that would have harmed a real headset.
        self.harmful_writes: list[bytes] = []

    @property
    @abstractmethod
    def streaming(self) -> bool: ...

    @abstractmethod
    def encode(self, counter: int, samples_uv: Samples) -> list[Notice]:
        """Return the notifications that carry one frame. The counter has yet to be wrapped."""

    def sense(self, wave_at: Callable[[Samples], Samples], t: float, frame_s: float) -> None:
        """Let the pulse sensor, if it is on, see the frame that begins at `t`."""
        if self.senses_pulse and (rate_hz := self.optics_rate_hz):
            self.unsent_wave += wave_at(t + np.arange(round(frame_s * rate_hz)) / rate_hz).tolist()

    def reports(self, samples_uv: Samples) -> list[Notice]:
        """Return whatever else is due to be sent along with this frame."""
        return []

    def on_harm(self, payload: bytes) -> list[Notice]:
        self.harmful_writes.append(payload)
        return []
