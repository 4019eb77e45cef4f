"""The sounds of a sonification (Back de Luca, Motoi and Saraceni, section 3)."""

import math

import pyo

from melodrive.audio.commands import SetTones
from melodrive.audio.ramp import Ramp
from melodrive.audio.sounds import RATE_HZ

ALARM_HZ, MU_HZ = 440.0, 659.25
# A buzz that small loudspeakers can play, and that keeps clear of the other two.
_HUM_PARTIALS = ((100.0, 0.1), (200.0, 0.07), (300.0, 0.04))
# All at once stay under the limiter, so that no tone ducks another.
_ALARM_PEAK, _MU_PEAK = 0.35, 0.3
_PULSE_S = 0.2
_PULSE_DEVIATIONS = 4


class Tones:
    def __init__(self) -> None:
        self._mu, self._alarm, self._hum = Ramp(0), Ramp(0), Ramp(0)
        frequencies_hz, peaks = map(list, zip(*_HUM_PARTIALS, strict=True))
        mono = (
            pyo.Sine(MU_HZ, mul=self._mu.signal * _MU_PEAK)
            + pyo.Sine(ALARM_HZ, mul=self._alarm.signal * _ALARM_PEAK)
            + pyo.Sine(frequencies_hz, mul=peaks).mix(1) * self._hum.signal
        )
        self.signal = mono.mix(2)

    def glide(self, levels: SetTones) -> None:
        self._mu.glide(levels.mu, levels.ramp_s)
        self._hum.glide(levels.hum, levels.ramp_s)
        self._alarm.glide(levels.alarm, 0)


class Pulse:
    """The alarm's tone under a Gaussian window."""

    def __init__(self) -> None:
        frames = round(_PULSE_S * RATE_HZ)

        def sample(at: int) -> float:
            deviations = _PULSE_DEVIATIONS * (2 * at / (frames - 1) - 1)
            tone = math.sin(2 * math.pi * ALARM_HZ * at / RATE_HZ)
            return _ALARM_PEAK * math.exp(-(deviations**2) / 2) * tone

        self._table = pyo.DataTable(frames, init=list(map(sample, range(frames))))
        self.signal = pyo.TableRead(self._table, freq=self._table.getRate())
        self._frames, self._free_at = frames, 0

    def play(self, played: int) -> None:
        # One that still rings stands for this one too. Cut short, it would click.
        if played >= self._free_at:
            self.signal.play()
            self._free_at = played + self._frames
