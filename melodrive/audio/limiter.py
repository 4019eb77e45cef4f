"""Keeps a mix that is too loud from clipping."""

import pyo

from melodrive.audio.sounds import RATE_HZ

_THRESHOLD = 0.9
_LOOKAHEAD_S = 0.005
_ATTACK_HZ = 200
_RELEASE_S = 0.5


def limit(stereo: pyo.PyoObject, level: pyo.PyoObject) -> pyo.PyoObject:
    """Turn both channels down just ahead of a peak, then scale full scale to `level`.

    Scaling, rather than limiting at that level, keeps the feedback audible under a low ceiling.
    """
    peak = pyo.Max(pyo.Abs(stereo[0]), pyo.Abs(stereo[1]))
    held = pyo.Follower2(peak, risetime=1 / RATE_HZ / 10, falltime=_RELEASE_S)
    gain = pyo.Tone(pyo.Div(_THRESHOLD, pyo.Max(held, _THRESHOLD)), _ATTACK_HZ)
    delayed = pyo.SDelay(stereo, _LOOKAHEAD_S, maxdelay=2 * _LOOKAHEAD_S, mul=gain)
    return pyo.Clip(delayed, mul=level)
