"""A composed scene, its balance, and the folder it is written to."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import soundfile
from loops import Signal, amplitude, rms

# RMS with gain_db applied. The same balance in every scene makes them equally loud, and the
# feedback layer stands far enough above the rest for the mix to fall 6 dB as it fades.
LEVEL_DBFS = {"bed": -29.5, "feedback": -20.0, "reward": -32.0}
# Files are stored this far under their level, since FLAC then needs fewer bits. The rounding
# noise of 16 bits (-101 dBFS) rises by as much, and is still far under the music.
GAIN_DB = {"bed": 12.0, "feedback": 24.0, "reward": 12.0}
EARLY_BLOOM = (0.35, 0.65)
LATE_BLOOM = (0.6, 0.9)


@dataclass(frozen=True)
class Layer:
    name: str
    role: Literal["bed", "feedback", "reward"]
    loop: Signal
    rate_hz: int
    bloom: tuple[float, float] | None = None

    def at_full_gain(self) -> Signal:
        """Each side is set to the level on its own, so that no layer leans to one ear."""
        balanced: Signal = np.stack([side / rms(side) for side in self.loop])
        return amplitude(LEVEL_DBFS[self.role]) * balanced


@dataclass(frozen=True)
class Scene:
    title: str
    description: str
    layers: tuple[Layer, ...]


def write_scene(scene: Scene, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    lines = ["version = 1", f'title = "{scene.title}"', f'description = "{scene.description}"']
    for layer in scene.layers:
        file_name, gain_db = f"{layer.name}.flac", GAIN_DB[layer.role]
        samples = np.round(layer.at_full_gain().T / amplitude(gain_db) * 2**15).astype(np.int16)
        soundfile.write(folder / file_name, samples, layer.rate_hz, compression_level=1.0)
        lines += ["", "[[layer]]", f'role = "{layer.role}"', f'files = ["{file_name}"]']
        lines.append(f"gain_db = {gain_db}")
        if layer.bloom:
            lines.append(f"bloom = {list(layer.bloom)}")
    (folder / "scene.toml").write_text("\n".join(lines) + "\n", encoding="utf-8")
