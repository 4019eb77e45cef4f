"""Turn written music into loops.

A phrase is steps between spaces. A step is notes joined by "+", then its beats after a colon if
there is more than one: "D4+F#5:2 E5 D5:3".
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np
from instruments import RATE_HZ, Instrument, pad
from loops import Rng, Signal, add_wrapped, levelled, panned

SEMITONES_FROM_A = {"C": -9, "D": -7, "E": -5, "F": -4, "G": -2, "A": 0, "B": 2}
VOICE_POSITIONS = (0, -0.25, 0.3, -0.45, 0.4)  # From the bass up.
TIMING_SPREAD_S = 0.018
ROLL_S = 0.055  # Between the notes of a chord, from the bottom up.
PHRASE_END_SLOWING = 0.15


def pitch_hz(note: str) -> float:
    """Return the equal-tempered pitch of a name such as "F#4"."""
    semitones = SEMITONES_FROM_A[note[0]] + note.count("#") + 12 * (int(note[-1]) - 4)
    return float(440 * 2 ** (semitones / 12))


def hold_chords(rng: Rng, chords: Sequence[str], length_s: int) -> Signal:
    """Play chords, spelt from the bass up, on the pad. Common tones are tied, not restruck."""
    loop = np.zeros((2, length_s * RATE_HZ))
    chord_s = length_s / len(chords)
    for voice, line in enumerate(zip(*(chord.split() for chord in chords), strict=True)):
        position = VOICE_POSITIONS[voice]
        start_s = 0.2 * voice - 2  # The bass leads and the upper voices follow it.
        for note, tied in groupby(line):
            held_s = chord_s * len(list(tied))
            sound = pad(rng, pitch_hz(note), 0.7 if voice == 0 else 1.0, held_s)
            add_wrapped(loop, panned(sound, position), round(start_s * RATE_HZ))
            start_s += held_s
    return levelled(loop, RATE_HZ, window_s=2, amount=0.7)


def play_phrases(
    rng: Rng, instrument: Instrument, phrases: Sequence[str], length_s: int, beat_s: float
) -> Signal:
    """Play phrases in free time, and share out what is left of the loop as rests between them."""
    loop = np.zeros((2, length_s * RATE_HZ))
    timed = [list(_steps(phrase, beat_s)) for phrase in phrases]
    spare_s = length_s - sum(step_s for steps in timed for _, step_s in steps)
    if spare_s < 0:
        raise ValueError(f"the phrases overrun their {length_s} s loop by {-spare_s:.1f} s")
    rests = rng.uniform(0.7, 1.3, len(phrases))
    now_s = 0.3
    for steps, rest_s in zip(timed, spare_s * rests / rests.sum(), strict=True):
        for index, (pitches_hz, step_s) in enumerate(steps):
            arch = 0.6 + 0.2 * np.sin(np.pi * (index + 0.7) / len(steps))
            _play_step(rng, loop, instrument, pitches_hz, arch, now_s, step_s)
            now_s += step_s
        now_s += rest_s
    return loop


def _steps(phrase: str, beat_s: float) -> Iterator[tuple[list[float], float]]:
    """Yield each step's pitches and seconds, easing off towards the end of the phrase."""
    steps = phrase.split()
    for index, step in enumerate(steps):
        notes, _, beats = step.partition(":")
        slowing = 1 + PHRASE_END_SLOWING * (index / len(steps)) ** 2
        yield [pitch_hz(note) for note in notes.split("+")], float(beats or 1) * beat_s * slowing


def _play_step(
    rng: Rng,
    loop: Signal,
    instrument: Instrument,
    pitches_hz: list[float],
    velocity: float,
    start_s: float,
    length_s: float,
) -> None:
    for index, hz in enumerate(pitches_hz):
        # The tune is on top, so the notes under it are played more softly.
        touch = rng.uniform(0.88, 1.08) * (1 if hz == max(pitches_hz) else 0.65)
        touch *= min(1, hz / 440) ** 0.6  # Low notes ring longest, and would cloud the pad.
        position = np.clip(0.35 * np.log2(hz / 440) + rng.normal(0, 0.15), -0.6, 0.6)
        onset_s = start_s + index * ROLL_S + rng.normal(0, TIMING_SPREAD_S)
        sound = instrument(rng, hz, velocity * touch, length_s)
        add_wrapped(loop, panned(sound, position), round(onset_s * RATE_HZ))
