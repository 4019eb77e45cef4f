"""One picture a scene: every layer, then the mix as the listener relaxes."""

import asyncio
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile
from loops import RATE_HZ, Signal
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import signal

from melodrive.audio.commands import SetPhase
from melodrive.audio.layers import Layer, Role, Scene
from melodrive.audio.player import open_player
from melodrive.audio.scene import load_scene

LENGTH_S = 120


def draw_scene(folder: Path, path: Path) -> None:
    scene, frames = load_scene(str(folder.absolute())), LENGTH_S * RATE_HZ
    figure = Figure(figsize=(16, 14), layout="constrained")
    *layer_axes, mix_axes = figure.subplots(len(scene.layers) + 1)
    volume, mix = np.linspace(1, 0, frames), np.zeros(frames)
    for axes, layer in zip(layer_axes, scene.layers, strict=True):
        left = asyncio.run(_alone(layer, scene))[:frames]
        _draw(axes, left, f"{layer.tracks[0].path.stem.partition('-')[0]} ({layer.role})")
        gains = {Role.FEEDBACK: volume, Role.REWARD: np.interp(1 - volume, layer.bloom, (0, 1))}
        mix += left * gains.get(layer.role, 1)
    _draw(mix_axes, mix, f"{scene.title}, from tense to relaxed")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)


async def _alone(layer: Layer, scene: Scene) -> Signal:
    """The left channel of one layer at full gain, from the product's own player."""
    solo = replace(scene, layers=(replace(layer, role=Role.BED),))
    with tempfile.NamedTemporaryFile(suffix=".wav") as wav:
        player = await open_player(wav.name, solo, max_level=1.0, fallback_wav=None)
        player.send(SetPhase(0, "session"))
        await player.close(LENGTH_S)
        left: Signal = soundfile.read(wav.name)[0][:, 0]
    return left


def _draw(axes: Axes, mono: Signal, title: str) -> None:
    hz, time_s, power = signal.spectrogram(mono, RATE_HZ, "hann", nperseg=4096, noverlap=0)
    axes.pcolormesh(time_s, hz, 10 * np.log10(power + 1e-20), vmin=-125, vmax=-40, cmap="magma")
    axes.set(title=title, yscale="log", ylim=(50, RATE_HZ / 2), ylabel="Hz", xlabel="s")
