"""What a session can ask of the audio process. Every `t` is in seconds of signal."""

import json
from dataclasses import dataclass
from enum import StrEnum, auto
from math import inf
from typing import get_args

PHASES = ("connecting", "fitting", "calibration", "session", "rest", "done")


class Cue(StrEnum):
    """Something that a listener with closed eyes needs to know."""

    CONNECTED = auto()
    POOR_CONTACT = auto()
    CALIBRATION_START = auto()
    CALIBRATION_END = auto()
    SIGNAL_LOST = auto()
    LOW_BATTERY = auto()
    INTERVAL = auto()
    END = auto()
    FAILED = auto()


@dataclass(frozen=True)
class SetPhase:
    """Crossfade to the mix of one of PHASES."""

    t: float
    name: str

    def __post_init__(self) -> None:
        if self.name not in PHASES:
            raise ValueError(f"{self.name!r} is not a phase")


@dataclass(frozen=True)
class SetVolume:
    """Glide to a feedback volume: 0 when relaxed, 1 when tense."""

    t: float
    volume: float
    ramp_s: float

    def __post_init__(self) -> None:
        _check_levels(self.volume)
        if not 0 <= self.ramp_s < inf:
            raise ValueError(f"a ramp cannot last {self.ramp_s} s")


@dataclass(frozen=True)
class Swell:
    """Let the scene swell for one breath in, and sink for one breath out."""

    t: float
    in_s: float
    out_s: float

    def __post_init__(self) -> None:
        if not (0 < self.in_s < inf and 0 < self.out_s < inf):
            raise ValueError(f"a breath cannot last {self.in_s} and {self.out_s} s")


@dataclass(frozen=True)
class Dwindle:
    """Glide to what is left of the music: from 1 it thins to its bed, and at 0 it is silent."""

    t: float
    left: float
    ramp_s: float

    def __post_init__(self) -> None:
        _check_levels(self.left)


@dataclass(frozen=True)
class SetScene:
    """Crossfade to the scene in this folder."""

    t: float
    folder: str


@dataclass(frozen=True)
class PlayCue:
    """Sound a cue, after any that came before it."""

    t: float
    cue: Cue


@dataclass(frozen=True)
class SetLoudness:
    """Glide to a share of the maximum level."""

    t: float
    loudness: float

    def __post_init__(self) -> None:
        _check_levels(self.loudness)


@dataclass(frozen=True)
class SetTones:
    """Glide the tones of a sonification to these levels."""

    t: float
    ramp_s: float
    mu: float = 0.0
    alarm: float = 0.0
    hum: float = 0.0

    def __post_init__(self) -> None:
        _check_levels(self.mu, self.alarm, self.hum)


@dataclass(frozen=True)
class PlayPulse:
    """Sound one Gaussian pulse, for an artifact."""

    t: float


@dataclass(frozen=True)
class PlayClip:
    """Play a mono WAV file from melodrive.audio.clips, in place of any other. It needs no scene."""

    t: float
    path: str


def _check_levels(*levels: float) -> None:
    # NaN fails every comparison, so it is refused too.
    if not all(0 <= level <= 1 for level in levels):
        raise ValueError(f"a volume or level lies between 0 and 1, not at {levels}")


@dataclass(frozen=True)
class Finish:
    """Fade out and exit. Only the player itself sends this."""

    t: float


Command = (
    SetPhase
    | SetVolume
    | Swell
    | Dwindle
    | SetScene
    | SetLoudness
    | SetTones
    | PlayCue
    | PlayPulse
    | PlayClip
)
_KINDS: dict[str, type[Command | Finish]] = {
    kind.__name__: kind for kind in get_args(Command | Finish)
}


def encode(command: Command | Finish) -> bytes:
    """Serialise a command as one line."""
    # `default` lets NumPy's scalars through.
    return json.dumps([type(command).__name__, vars(command)], default=float).encode() + b"\n"


def decode(line: bytes) -> Command | Finish:
    """Parse what `encode` wrote."""
    kind, fields = json.loads(line.decode())
    return _KINDS[kind](**fields)
