"""Shore: G Lydian, with a harp and singing bowls."""

import nature
from instruments import RATE_HZ, bowl, harp
from loops import Rng
from players import hold_chords, play_phrases
from reverb import reverberate
from scene import EARLY_BLOOM, LATE_BLOOM, Layer, Scene

CHORDS = (
    "G2 D3 B3 F#4 A4",  # Gmaj9
    "A2 E3 B3 E4 A4",  # Asus2
    "B2 F#3 B3 D4 A4",  # Bm7
    "A2 F#3 A3 D4 B4",  # D6/A
    "E2 G3 B3 D4 F#4",  # Em9
)
# Figures that run up and fall back, like the water.
HARP = (
    "B3 D4 F#4 A4 B4 D5:2 F#5:4 E5:2 D5:2 F#4+B4:5",
    "A3 E4 A4 B4 D5 E5:3 A5:4 F#5:2 A4+E5:5",
    "B5:2 A5 F#5 E5 D5 B4:3 D5 A4:2 D4+F#4:5",
    "D4 A4 D5 E5 F#5:3 E4 B4 E5 F#5 A5:3 D5+F#5+B5:6",
    "A5:3 F#5 E5:2 A4+F#5:4 D5 E5 F#4+D5:5",
    "E4 A4 B4 E5:3 D4 A4 B4 D5:3 A4+E5:5",
    "B3+F#4+D5:4 E5:2 F#5:3 E5 D5:2 D4+A4+B4:5",
    "F#5 E5 D5 B4 A4:3 E5 D5 B4 A4 F#4:3 B3+D4+A4:6",
)
# A bowl's strongest overtone is a twelfth up, so F#, which would sound a C#, is left out.
BOWLS = ("D4:2 A4 B4:2", "E4:2 D5 A4:2", "B3 E5:2 D5:2", "A3:2 E4 B4 A4:2")


def compose(rng: Rng) -> Scene:
    bed = reverberate(rng, hold_chords(rng, CHORDS, 61), RATE_HZ, decay_s=5, wet=0.6)
    strings = play_phrases(rng, harp, HARP, 89, beat_s=0.5)
    strings = reverberate(rng, strings, RATE_HZ, decay_s=6, wet=0.8)
    bowls = play_phrases(rng, bowl, BOWLS, 73, beat_s=2.9)
    bowls = reverberate(rng, bowls, RATE_HZ, decay_s=8, wet=0.6)
    return Scene(
        "Shore",
        "Slow surf draws back from a harp and singing bowls.",
        (
            Layer("pad", "bed", bed, RATE_HZ),
            Layer("surf", "feedback", nature.surf(rng, 41), nature.RATE_HZ),
            Layer("harp", "reward", strings, RATE_HZ, EARLY_BLOOM),
            Layer("bowls", "reward", bowls, RATE_HZ, LATE_BLOOM),
        ),
    )
