from itertools import combinations

import numpy as np
import pytest

from melodrive.audio.commands import Cue
from melodrive.audio.cues import synthesise
from melodrive.audio.sounds import SIGNAL_LUFS
from tests.audio.listening import between, click, moments_lufs

TROUBLE = {Cue.POOR_CONTACT, Cue.SIGNAL_LOST, Cue.LOW_BATTERY, Cue.FAILED}


def pitch_hz(sound):
    return np.abs(np.fft.rfft(sound, 48_000)).argmax()


@pytest.mark.parametrize("cue", Cue)
def test_a_cue_is_soft_and_falls_only_for_trouble(cue):
    sound = synthesise(cue)
    assert (pitch_hz(between(sound, 0.7, 1)) < pitch_hz(between(sound, 0, 0.08))) == (
        cue in TROUBLE
    )
    assert click(np.pad(sound, 9)) < 3e-4
    assert abs(between(sound, 0, 0.015)).max() < 0.2 * abs(sound).max()
    loudest = moments_lufs(np.column_stack([sound, sound])).max()
    assert loudest == pytest.approx(SIGNAL_LUFS, abs=0.5)


def test_no_two_cues_are_alike():
    for one, other in combinations(map(synthesise, Cue), 2):
        assert abs(np.corrcoef(one, other)[0, 1]) < 0.6
