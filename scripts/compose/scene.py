"""A composed scene, its balance, and the folder it is written to."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import soundfile
from loops import RATE_HZ, Signal, amplitude, rms
from players import BED_FADE_S, TAIL_S

from melodrive.audio import loudness
from melodrive.audio.scene import VERSION
from melodrive.audio.sounds import lufs

# At full gain. The same balance in every scene makes them equally loud, and the water stands far
# enough above the rest for the mix to fall clearly as it fades.
LEVEL_LUFS = {"bed": -28.5, "feedback": -17.5, "reward": -29.0}
# libsndfile's scale, on which 0 is the best. Noise needs more bits than tones do.
COMPRESSION = {"bed": 0.68, "feedback": 0.55, "reward": 0.75}
# The water is much louder than the bed alone, and must not startle when it comes in.
ENTRY_S = 12
EARLY_BLOOM = (0.35, 0.65)
LATE_BLOOM = (0.6, 0.9)
# From the last step of a tune to the first of the next.
REST_S = (1.0, 5.5)


@dataclass(frozen=True)
class Layer:
    name: str
    role: str
    sounds: Sequence[Signal]
    #: Its other keys in scene.toml.
    keys: dict[str, object] = field(default_factory=dict)

    def at_full_gain(self) -> list[Signal]:
        """Each side is set to the level on its own, so that no layer leans to one ear."""
        sides = np.array([[rms(side)] for side in np.hstack(self.sounds)])
        sounds = [sound / sides for sound in self.sounds]
        energy = sum(loudness.power(each.T, RATE_HZ) * each.shape[1] / RATE_HZ for each in sounds)
        gaps_s = len(sounds) * float(np.mean(np.array(self.keys.get("gap_s", 0))))
        heard_s = sum(each.shape[1] for each in sounds) / RATE_HZ + gaps_s
        gain = amplitude(LEVEL_LUFS[self.role] - lufs(energy / heard_s))
        return [gain * each for each in sounds]


def bed(phrases: Sequence[Signal]) -> Layer:
    return Layer("pad", "bed", phrases, {"play": "phrases", "gap_s": [-BED_FADE_S] * 2})


def water(name: str, sound: Signal) -> Layer:
    return Layer(name, "feedback", [sound], {"play": "excerpts"})


def reward(name: str, phrases: Sequence[Signal], bloom: tuple[float, float]) -> Layer:
    gap_s = [rest_s - TAIL_S for rest_s in REST_S]
    return Layer(name, "reward", phrases, {"play": "phrases", "gap_s": gap_s, "bloom": bloom})


@dataclass(frozen=True)
class Scene:
    title: str
    description: str
    layers: tuple[Layer, ...]


def write_scene(scene: Scene, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    lines = [
        f"version = {VERSION}",
        f'title = "{scene.title}"',
        f'description = "{scene.description}"',
        f"entry_s = {ENTRY_S}",
    ]
    for layer in scene.layers:
        names = [f"{layer.name}-{number:02}.ogg" for number in range(1, len(layer.sounds) + 1)]
        for name, sound in zip(names, layer.at_full_gain(), strict=True):
            _write_vorbis(folder / name, sound, COMPRESSION[layer.role])
        keys = {"role": layer.role, "files": names, **layer.keys}
        lines += ["", "[[layer]]", *(f"{key} = {json.dumps(value)}" for key, value in keys.items())]
    (folder / "scene.toml").write_text("\n".join(lines) + "\n", encoding="utf-8")


def _write_vorbis(path: Path, sound: Signal, compression: float) -> None:
    with soundfile.SoundFile(
        path, "w", RATE_HZ, 2, "VORBIS", compression_level=compression
    ) as file:
        # The encoder keeps each write on the stack, and a long one overflows it.
        for start in range(0, sound.shape[1], RATE_HZ):
            file.write(sound[:, start : start + RATE_HZ].T)
