"""A scene as data: its layers and their tracks. `scene.py` reads one from its folder."""

from dataclasses import dataclass
from enum import StrEnum, auto
from pathlib import Path

MANIFEST = "scene.toml"
SOUND_ENDINGS = (".mp3", ".flac", ".ogg", ".oga", ".opus", ".wav", ".m4a")
DEFAULT_GAP_S = (1.0, 6.0)
DEFAULT_ENTRY_S = 3.0


class Role(StrEnum):
    """How a layer answers to the listener."""

    BED = auto()
    FEEDBACK = auto()
    REWARD = auto()


class Play(StrEnum):
    """How a layer's tracks follow one another."""

    LOOP = auto()
    PHRASES = auto()
    EXCERPTS = auto()


@dataclass(frozen=True)
class Track:
    """A playable file. It is `seamless` if its end runs into its start without a click."""

    path: Path
    rate_hz: int
    frames: int
    channels: int
    seamless: bool = False


@dataclass(frozen=True)
class Layer:
    """Tracks that play for ever, under one gain."""

    role: Role
    tracks: tuple[Track, ...]
    gain_db: float
    bloom: tuple[float, float]
    play: Play = Play.LOOP
    #: The least and the most from the end of a phrase to the next. Below zero they overlap.
    gap_s: tuple[float, float] = DEFAULT_GAP_S
    #: A bed whose tracks are each levelled, and which recedes as the water rises.
    is_own_music: bool = False


@dataclass(frozen=True)
class Scene:
    """A checked scene; `name` is that of its folder."""

    name: str
    #: Or the one file of someone's own music.
    folder: Path
    title: str
    description: str
    layers: tuple[Layer, ...]
    #: How long the feedback and the rewards take to come in.
    entry_s: float = DEFAULT_ENTRY_S
    #: Silence and one's own music have none.
    manifest: Path | None = None

    @property
    def files(self) -> list[Path]:
        tracks = [track.path for layer in self.layers for track in layer.tracks]
        return [self.manifest, *tracks] if self.manifest else tracks
