import math

import numpy as np
import pytest

from melodrive.audio.commands import Cue, Finish, PlayCue, SetPhase, SetVolume, decode, encode


@pytest.mark.parametrize(
    "command",
    [SetPhase(1, "fitting"), SetVolume(2, np.float32(0.25), 1), PlayCue(3, Cue.END), Finish(4)],
)
def test_a_command_survives_the_pipe(command):
    assert decode(encode(command)) == command


@pytest.mark.parametrize("volume", [-1, -2, 1.01, math.inf, math.nan])
def test_an_error_code_cannot_become_a_gain(volume):
    with pytest.raises(ValueError, match="volume"):
        SetVolume(0, volume, 1)
