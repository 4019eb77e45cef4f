"""Each layer of a scene as an endless list of pieces. The same seed gives the same performance."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from random import Random
from typing import NamedTuple

from melodrive.audio.commands import Cue
from melodrive.audio.layers import Layer, Play, Scene
from melodrive.audio.sounds import RATE_HZ, Making, Sound, cue_sound

CROSSFADE_S = 4.0
_EXCERPT_S = (14.0, 24.0)
# A sound that fades into itself at a shorter distance is heard to echo or to flange.
_LEAST_LEAP_S = 2.0


class Piece(NamedTuple):
    """A stretch of one sound, and its place in a layer. All are counted in frames."""

    sound: Sound
    at: int
    frames: int
    #: Where in the sound it begins.
    first: int = 0
    #: At equal power with its neighbour.
    fade_in: int = 0
    fade_out: int = 0

    @property
    def end(self) -> int:
        return self.at + self.frames

    def gain_at(self, frame: int) -> float:
        rise = (frame - self.at) / self.fade_in if self.fade_in else 1
        fall = (self.end - frame) / self.fade_out if self.fade_out else 1
        return math.sin(max(0, min(rise, fall, 1)) * math.pi / 2)


def sounds_in(scene: Scene) -> list[Sound]:
    """All that a session with this scene is sure to play."""
    layers = (sound for layer in scene.layers for sound in _sounds_of(layer))
    return [*map(cue_sound, Cue), *layers]


def _sounds_of(layer: Layer) -> list[Sound]:
    """A lone seamless track loops as it is. Others fade from each into the next."""
    if layer.is_own_music:
        return [Sound(Making.MUSIC, track) for track in layer.tracks]
    is_loop = layer.play is Play.LOOP and len(layer.tracks) == 1 and layer.tracks[0].seamless
    return [Sound(Making.LOOP if is_loop else Making.ONCE, track) for track in layer.tracks]


def arrange(scene: Scene, seed: int) -> list[Iterator[Piece]]:
    """For each layer, its pieces in the order in which they begin."""
    return [
        _arranged(layer, Random(f"{seed} {number}")) for number, layer in enumerate(scene.layers)
    ]


def _arranged(layer: Layer, chance: Random) -> Iterator[Piece]:
    sounds = _sounds_of(layer)
    overlap = min(round(CROSSFADE_S * RATE_HZ), min(each.frames for each in sounds) // 3)
    match layer.play:
        case Play.LOOP:
            wholes = (Piece(each, 0, each.frames) for each in itertools.cycle(sounds))
            return _crossfaded(wholes, 0 if sounds[0].making is Making.LOOP else overlap)
        case Play.PHRASES:
            return _phrases(sounds, layer.gap_s, chance)
        case Play.EXCERPTS:
            return _crossfaded(_excerpts(sounds, overlap // 2, chance), overlap // 2)


def _shuffled(sounds: Sequence[Sound], chance: Random) -> Iterator[Sound]:
    """The next is drawn from the half that have waited longest."""
    # Of Random's methods, only random() promises the same numbers in every Python.
    waiting = sorted(sounds, key=lambda _: chance.random())
    while True:
        waiting.append(
            waiting.pop(int(chance.random() * min(len(sounds) // 2 + 1, len(sounds) - 1)))
        )
        yield waiting[-1]


def _between(limits: tuple[float, float], chance: Random) -> float:
    return limits[0] + chance.random() * (limits[1] - limits[0])


def _phrases(
    sounds: Sequence[Sound], gap_s: tuple[float, float], chance: Random
) -> Iterator[Piece]:
    # Phrases that always overlap are one sound, which must not begin with a hole.
    at, skipped_s = 0, -gap_s[1] if gap_s[0] == gap_s[1] < 0 else 0.0
    for sound in _shuffled(sounds, chance):
        first = round(min(skipped_s, sound.seconds / 3) * RATE_HZ)
        frames = sound.frames - first
        yield Piece(sound, at, frames, first)
        # However far they are to overlap, only a few sound at once.
        at += max(frames // 3, frames + round(_between(gap_s, chance) * RATE_HZ))
        skipped_s = 0.0


def _excerpts(sounds: Sequence[Sound], overlap: int, chance: Random) -> Iterator[Piece]:
    fading_s = -math.inf
    for sound in _shuffled(sounds, chance):
        frames = min(round(_between(_EXCERPT_S, chance) * RATE_HZ), sound.frames // 2)
        spare_s = (sound.frames - frames) / RATE_HZ
        if abs((start_s := chance.random() * spare_s) - fading_s) < _LEAST_LEAP_S:
            start_s = (start_s + spare_s / 2) % spare_s
        fading_s = start_s + (frames - overlap) / RATE_HZ
        yield Piece(sound, 0, frames, round(start_s * RATE_HZ))


def _crossfaded(pieces: Iterable[Piece], overlap: int) -> Iterator[Piece]:
    at = 0
    for piece in pieces:
        yield piece._replace(at=at, fade_in=overlap if at else 0, fade_out=overlap)
        at += piece.frames - overlap
