"""Cues: short figures in D major pentatonic. Rising is good news and falling is trouble."""

import numpy as np
from numpy.typing import NDArray

from melodrive.audio.commands import Cue
from melodrive.audio.loudness import gain_to_signal_level
from melodrive.audio.sounds import BREATH, BREATH_IN_S, BREATH_OUT_S, CUE_S, RATE_HZ

_ATTACK_S = 0.06
_RELEASE_S = 0.35
# From D up to A and back, in the key of the cues.
_BREATH_LOW_HZ, _BREATH_HIGH_HZ = 293.66, 440.0

# Partials as (frequency ratio, amplitude, decay time in seconds).
_BELL = ((1.0, 1.0, 0.45), (2.0, 0.25, 0.25), (3.0, 0.08, 0.12))
_MARIMBA = ((1.0, 1.0, 0.2), (4.0, 0.18, 0.05))

# MIDI note numbers.
_A3, _D4, _E4, _FS4, _A4, _B4, _D5, _E5, _FS5, _A5 = 57, 62, 64, 66, 69, 71, 74, 76, 78, 81

# Each figure is a timbre, the seconds between its notes, and the notes.
_FIGURES = {
    Cue.CONNECTED: (_BELL, 0.16, (_D5, _A5)),
    Cue.CALIBRATION_START: (_BELL, 0.3, (_D4, _E4, _A4)),
    Cue.CALIBRATION_END: (_BELL, 0.14, (_A4, _B4, _D5, _FS5)),
    Cue.INTERVAL: (_BELL, 0.0, (_D4,)),
    Cue.END: (_BELL, 0.09, (_D4, _A4, _D5, _FS5, _A5)),
    Cue.POOR_CONTACT: (_MARIMBA, 0.24, (_B4, _FS4)),
    Cue.SIGNAL_LOST: (_MARIMBA, 0.22, (_D5, _A4, _E4, _A3)),
    Cue.FAILED: (_MARIMBA, 0.36, (_FS4, _D4, _A3)),
    Cue.LOW_BATTERY: (_MARIMBA, 0.13, (_E5, _E5, _E5, _B4)),
}


def synthesise(name: str) -> NDArray[np.float32]:
    """Return a cue or the breath's tone, in mono. It begins and ends in silence."""
    sound = _breath() if name == BREATH.name else _figure(Cue(name))
    return (sound * gain_to_signal_level([sound])).astype(np.float32)


def _breath() -> NDArray[np.float64]:
    """It swells and rises for the breath in, and sinks and fades for the breath out."""
    time_s = np.arange(BREATH.frames) / RATE_HZ
    turns_s = 0, BREATH_IN_S, BREATH_IN_S + BREATH_OUT_S
    fullness = (1 - np.cos(np.pi * np.interp(time_s, turns_s, (0, 1, 2)))) / 2
    pitch_hz = _BREATH_LOW_HZ * (_BREATH_HIGH_HZ / _BREATH_LOW_HZ) ** fullness
    angle = 2 * np.pi * np.cumsum(pitch_hz) / RATE_HZ
    return np.asarray(np.sqrt(fullness) * (0.8 * np.sin(angle) + 0.2 * np.sin(2 * angle)))


def _figure(cue: Cue) -> NDArray[np.float32]:
    partials, spacing_s, notes = _FIGURES[cue]
    time_s = np.arange(round(CUE_S * RATE_HZ), dtype=np.float32) / RATE_HZ
    sound = np.zeros(len(time_s), np.float32)
    for place, note in enumerate(notes):
        onset = round(place * spacing_s * RATE_HZ)
        age_s = time_s[: len(time_s) - onset]
        pitch_hz = 440 * 2 ** ((note - _A4) / 12)
        tone = sum(
            amplitude * np.exp(-age_s / decay_s) * np.sin(2 * np.pi * ratio * pitch_hz * age_s)
            for ratio, amplitude, decay_s in partials
        )
        sound[onset:] += tone * np.sin(np.minimum(age_s / _ATTACK_S, 1) * np.pi / 2) ** 2
    sound *= np.minimum(time_s[::-1] / _RELEASE_S, 1)
    return sound
