"""The scene that plays, and for a while also the one that it takes over from."""

import math
from collections import deque
from collections.abc import Callable

import pyo

from melodrive.audio.arranging import sounds_in
from melodrive.audio.ensemble import Ensemble, Stage
from melodrive.audio.layers import Scene
from melodrive.audio.sounds import RATE_HZ, SIGNAL_LUFS, lufs

SCENE_FADE_S = 4.0
_NEUTRAL_VOLUME = 0.5
# A quieter scene counts as this loud, so that its cues and words are still heard.
_QUIETEST_LUFS = -33.0
_MOST_SIGNAL_GAIN = 2.0
# Some 3 s.
_RECENT_BLOCKS = 8


class Scenery:
    def __init__(self, scene: Scene, stage: Stage) -> None:
        self._stage, self._volume = stage, _NEUTRAL_VOLUME
        #: The last is the one that stays.
        self._ensembles = [self._ensemble(scene, gain=1)]
        self.next_scene: Scene | None = None
        self._change_ends_at = 0.0
        self.signal = pyo.Sig(self._ensembles[0].signal)
        # It has two inputs, which scenes take in turn. The first is in use.
        self._inputs = [self.signal.setValue, self.signal.setAdd]
        self._recent_powers: deque[float] = deque(maxlen=_RECENT_BLOCKS)

    @property
    def entry_s(self) -> float:
        return self._ensembles[-1].entry_s

    def follow(self, volume: float, ramp_s: float) -> None:
        self._volume = volume
        for ensemble in tuple(self._ensembles):
            ensemble.follow(volume, ramp_s)

    def note_power(self) -> None:
        self._recent_powers.append(sum(each.power() for each in self._ensembles))

    def gain_above(self, above_lu: float, *, at_its_fullest: bool) -> float:
        """What puts a sound at SIGNAL_LUFS so far above the last seconds, or above all layers."""
        recent = sum(self._recent_powers) / _RECENT_BLOCKS
        music_lufs = lufs(self._ensembles[-1].full_power if at_its_fullest else recent)
        gain_db = max(music_lufs, _QUIETEST_LUFS) + above_lu - SIGNAL_LUFS
        return min(math.pow(10, gain_db / 20), _MOST_SIGNAL_GAIN)

    def advance(self, played: int, between: Callable[[], None]) -> None:
        for ensemble in self._ensembles:
            ensemble.advance(played, between)
        if played >= self._change_ends_at:
            self._change_scene(played)

    def _change_scene(self, played: int) -> None:
        """End a change that has run its course, and begin any that waits."""
        if len(self._ensembles) > 1:
            self._inputs[0](0)
            self._inputs.reverse()
            self._ensembles.pop(0).close()
        if scene := self.next_scene:
            self.next_scene = None
            old, new = self._ensembles[0], self._ensemble(scene, gain=0)
            self._ensembles.append(new)
            new.fade_to(1, SCENE_FADE_S)
            self._inputs[1](new.signal)
            old.fade_to(0, SCENE_FADE_S)
            # The fade begins only now, and on a slow machine loading takes seconds.
            self._change_ends_at = played + 1.5 * SCENE_FADE_S * RATE_HZ

    def _ensemble(self, scene: Scene, gain: float) -> Ensemble:
        self._stage.supply.expect(sounds_in(scene))
        return Ensemble(scene, self._stage, self._volume, gain)
