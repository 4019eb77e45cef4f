"""One picture a scene: every layer, then the mix as the listener relaxes."""

from pathlib import Path

import numpy as np
from loops import Signal, times_s
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scene import Layer, Scene
from scipy import signal

MIX_RATE_HZ = 24_000
MIX_LENGTH_S = 180


def draw_scene(scene: Scene, path: Path) -> None:
    figure = Figure(figsize=(16, 14), layout="constrained")
    *layer_axes, mix_axes = figure.subplots(len(scene.layers) + 1)
    for axes, layer in zip(layer_axes, scene.layers, strict=True):
        left = layer.at_full_gain()[0]
        title = f"{layer.name} ({layer.role}), with the loop's join in the middle"
        _draw(axes, np.roll(left, left.size // 2), layer.rate_hz, title)
    volume = 1 - times_s(MIX_LENGTH_S, MIX_RATE_HZ) / MIX_LENGTH_S
    mix = np.sum([_in_mix(layer, volume) for layer in scene.layers], axis=0)
    _draw(mix_axes, mix, MIX_RATE_HZ, f"{scene.title}, from tense to relaxed")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)


def _in_mix(layer: Layer, volume: Signal) -> Signal:
    left = signal.resample_poly(layer.at_full_gain()[0], MIX_RATE_HZ, layer.rate_hz)
    looped: Signal = np.resize(left, volume.size)
    if layer.bloom:
        return np.asarray(looped * np.interp(1 - volume, layer.bloom, (0, 1)))
    return looped * volume if layer.role == "feedback" else looped


def _draw(axes: Axes, mono: Signal, rate_hz: int, title: str) -> None:
    hz, time_s, power = signal.spectrogram(mono, rate_hz, "hann", nperseg=2048, noverlap=1024)
    axes.pcolormesh(time_s, hz, 10 * np.log10(power + 1e-20), vmin=-115, vmax=-40, cmap="magma")
    axes.set(title=title, yscale="log", ylim=(50, rate_hz / 2), ylabel="Hz", xlabel="s")
