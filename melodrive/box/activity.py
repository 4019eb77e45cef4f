"""What the box is doing. It is always exactly one of these."""

from dataclasses import dataclass

from melodrive.box.sitting import Sitting


@dataclass(frozen=True, slots=True)
class Waiting:
    """For the headset or for Start; or, with no service, for its own end."""


@dataclass(frozen=True, slots=True)
class Busy:
    """With an errand, which has the radio and the speaker to itself."""

    title: str
    hint: str


@dataclass(frozen=True, slots=True)
class InSession:
    sitting: Sitting


@dataclass(frozen=True, slots=True)
class Leaving:
    """Switching off or restarting."""

    title: str
    hint: str
    #: Whether all is saved, and the system has been asked.
    is_going: bool = False


Activity = Waiting | Busy | InSession | Leaving
