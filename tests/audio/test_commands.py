import math

import numpy as np
import pytest

from melodrive.audio.commands import SetPhase, SetVolume, encode


def test_no_command_brings_numpy_into_the_player():
    for command in (SetPhase(np.float64(1), "rest"), SetVolume(2, np.float32(0.25), 1)):
        assert b"numpy" not in encode(command)


@pytest.mark.parametrize("volume", [-1, -2, 1.01, math.inf, math.nan])
def test_an_error_code_cannot_become_a_gain(volume):
    with pytest.raises(ValueError, match="volume"):
        SetVolume(0, volume, 1)
