"""What the player can play, and the PCM in which it gets each of those sounds.

PCM is 48 kHz, in blocks of one size: the block's K-weighted power, and then each channel's
samples in turn. All are the machine's own float32. The last block is filled up with silence.
"""

import math
from dataclasses import dataclass
from enum import StrEnum, auto
from pathlib import Path

from melodrive.audio.layers import Track

RATE_HZ = 48_000
#: A third of a second.
BLOCK_FRAMES = 16_384
SAMPLE_BYTES = 4
#: The loudest moment of a cue or a clip, before the mixer fits it to the music.
SIGNAL_LUFS = -18.0
#: Of a shipped scene: when the listener is relaxed, and when they are tense.
MUSIC_LUFS, TENSE_LUFS = -24.0, -17.5
CUE_S = 1.4
#: Of the tone that paces a breath in guided training.
BREATH_IN_S, BREATH_OUT_S = 3, 4
# From ITU-R BS.1770.
_LUFS_OFFSET_DB = -0.691
_SYNTHESISER = Path(__file__).with_name("cues.py")


class Making(StrEnum):
    """How the decoder makes a sound."""

    #: A file, as it is.
    ONCE = auto()
    #: A file whose end runs into its start.
    LOOP = auto()
    #: A file, at MUSIC_LUFS.
    MUSIC = auto()
    #: A file, in mono and at SIGNAL_LUFS.
    SPEECH = auto()
    #: A cue or the breath's tone, by its name.
    SYNTHESIS = auto()


@dataclass(frozen=True, slots=True)
class Sound:
    making: Making
    track: Track
    name: str = ""

    @property
    def frames(self) -> int:
        return self.track.frames * RATE_HZ // self.track.rate_hz

    @property
    def seconds(self) -> float:
        return self.frames / RATE_HZ

    @property
    def channels(self) -> int:
        return 1 if self.making in (Making.SPEECH, Making.SYNTHESIS) else self.track.channels

    @property
    def blocks(self) -> int:
        return math.ceil(self.frames / BLOCK_FRAMES)

    @property
    def block_bytes(self) -> int:
        return SAMPLE_BYTES * (1 + self.channels * BLOCK_FRAMES)

    @property
    def size_bytes(self) -> int:
        return self.blocks * self.block_bytes


def _synthesised(name: str, seconds: float) -> Sound:
    """Its track is the code that makes it, so that the cache notices when that changes."""
    track = Track(_SYNTHESISER, RATE_HZ, round(seconds * RATE_HZ), channels=1)
    return Sound(Making.SYNTHESIS, track, name)


def cue_sound(cue: str) -> Sound:
    return _synthesised(str(cue), CUE_S)


BREATH = _synthesised("breath", BREATH_IN_S + BREATH_OUT_S)


def lufs(weighted_power: float) -> float:
    return _LUFS_OFFSET_DB + 10 * math.log10(weighted_power) if weighted_power > 0 else -math.inf
