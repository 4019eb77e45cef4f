"""What one model of headset does, free of any Bluetooth stack."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

from melodrive.headsets.codec import Codec
from melodrive.stream import Samples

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


class Firmware(ABC):
    codec: ClassVar[type[Codec]]
    name: ClassVar[str]
    address: ClassVar[str]
    advertised_service: ClassVar[str | None]
    samples_per_frame: ClassVar[int]

    def __init__(self) -> None:
        self.subscribed: set[str] = set()
        self.battery_is_low = False

    @abstractmethod
    def attributes(self) -> list[Attribute]: ...

    @property
    @abstractmethod
    def streaming(self) -> bool: ...

    @abstractmethod
    def encode(self, counter: int, samples_uv: Samples) -> list[Notice]:
        """Return the notifications that carry one frame. The counter has yet to be wrapped."""

    def reports(self, samples_uv: Samples) -> list[Notice]:
        """Return whatever else is due to be sent along with this frame."""
        return []

    def on_disconnected(self) -> None:
        self.subscribed.clear()
