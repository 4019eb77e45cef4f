"""One scene as it plays: its layers, under the gains that the session sets."""

import math
from collections.abc import Callable, Iterator

import pyo

from melodrive.audio.arranging import Piece, arrange
from melodrive.audio.layers import Layer, Role, Scene
from melodrive.audio.ramp import Ramp, SeldomMoved, SetMul
from melodrive.audio.supply import Supply
from melodrive.audio.voices import Playhead, Ring, Workbench

WAITING_BED_GAIN = 0.6
# A bloom magnifies the volume's steps, so it moves more slowly.
_SHORTEST_BLOOM_S = 1.0
# Under the loudest water it is 7 dB down.
_OWN_MUSIC_RECEDES = 0.55


class Stage:
    """What all scenes share: where their sounds come from, the time, and the session's gains."""

    def __init__(self, supply: Supply, seed: int) -> None:
        self.supply, self.seed = supply, seed
        self.playhead, self.bench = Playhead(), Workbench()
        #: The feedback and the rewards come in as this opens to a right angle.
        self.entry, self.thinning = Ramp(0), Ramp(1)
        self.session = pyo.Sin(self.entry.signal, mul=self.thinning.signal)
        # The bed is in both mixes, so its power is theirs, weighted by cos² and sin².
        waiting_power = WAITING_BED_GAIN**2
        square = pyo.Sig(self.session, mul=self.session)
        bed_power = pyo.Sig(square, mul=1 - waiting_power, add=waiting_power)
        self.bed = pyo.Sqrt(bed_power)
        self.gains = SeldomMoved(
            (self.entry.signal, self.thinning.signal, self.session, square, bed_power, self.bed)
        )


class _Voice:
    """A layer. Its gain is its level, times the stage's gain for its role."""

    def __init__(self, layer: Layer, pieces: Iterator[Piece], stage: Stage, volume: float) -> None:
        self.layer, self._stage = layer, stage
        self.scale = 10 ** (layer.gain_db / 20)
        self.ring = Ring(pieces, stage.supply, stage.bench, stage.playhead.played)
        self._level = Ramp(self._level_at(volume))
        self.set_mul: SetMul = self._level.signal.setMul
        stage.gains.lend(stage.bed if layer.role is Role.BED else stage.session, self.set_mul)
        self.signal = pyo.TableIndex(self.ring.table, stage.playhead.signal, mul=self._level.signal)

    def follow(self, volume: float, ramp_s: float) -> None:
        if self.layer.role is Role.FEEDBACK:
            self._level.glide(self._level_at(volume), ramp_s)
        elif self.layer.role is Role.REWARD or self.layer.is_own_music:
            self._level.glide(self._level_at(volume), max(ramp_s, _SHORTEST_BLOOM_S))

    def power(self) -> float:
        """Of what has just been heard of it."""
        gain: float = self._level.signal.get()
        return gain**2 * self.ring.power_before(self._stage.playhead.played)

    def _level_at(self, volume: float) -> float:
        if self.layer.is_own_music:
            return self.scale * (1 - _OWN_MUSIC_RECEDES * volume)
        if self.layer.role is not Role.REWARD:
            return self.scale * (volume if self.layer.role is Role.FEEDBACK else 1)
        start, full = self.layer.bloom
        return self.scale * min(max((1 - volume - start) / (full - start), 0), 1)


class Ensemble:
    def __init__(self, scene: Scene, stage: Stage, volume: float, gain: float) -> None:
        self.entry_s, self._stage = scene.entry_s, stage
        layers = zip(scene.layers, arrange(scene, stage.seed), strict=True)
        self._voices = [_Voice(layer, pieces, stage, volume) for layer, pieces in layers]
        for voice in self._voices:
            voice.ring.refill(stage.playhead.played)
        #: Roughly how loud it is with every layer at full gain.
        self.full_power = sum(
            each.scale**2 * sum(each.ring.powers) / len(each.ring.powers) for each in self._voices
        )
        self._angle = Ramp(math.asin(gain))
        self._gain = pyo.Sin(self._angle.signal)
        self._fade = SeldomMoved((self._angle.signal, self._gain))
        signals = [voice.signal for voice in self._voices]
        self.signal = pyo.Mix(signals, voices=2) if signals else pyo.Sig([0, 0])
        self._fade.lend(self._gain, self.signal.setMul)

    def follow(self, volume: float, ramp_s: float) -> None:
        for voice in self._voices:
            voice.follow(volume, ramp_s)

    def power(self) -> float:
        return self._fade.value_of(self._gain) ** 2 * sum(each.power() for each in self._voices)

    def advance(self, played: int, between: Callable[[], None]) -> None:
        """`between` is called after each layer that was refilled."""
        self._fade.advance(played)
        for voice in self._voices:
            if voice.ring.refill(played):
                between()

    def fade_to(self, gain: float, fade_s: float) -> None:
        """To 0 or 1. One that fades in as another fades out keeps their power steady."""
        self._fade.glide(self._angle, math.asin(gain), fade_s, self._stage.playhead.played)

    def close(self) -> None:
        for voice in self._voices:
            voice.ring.close()
            self._stage.gains.take_back(voice.set_mul)
