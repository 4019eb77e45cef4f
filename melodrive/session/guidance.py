"""The words and the timetable of a guided recording.

It follows Vierge, Tan, Wang, Mu and Wang: eyes closed throughout, puzzles that are solved in
silence, and breath counting at 3 s in and 4 s out.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle

TASK, MEDITATION = "task", "meditation"
BREATH_IN_S, BREATH_OUT_S = 3, 4
#: The name of the pacing sound among the clips, which are otherwise named by their words.
BREATH = "breath"
ADJUST = "I am not getting a clean signal. Please adjust the headset."

_WELCOME = "Sit comfortably and close your eyes. Keep them closed, and keep still, until the end."
_INSTRUCTIONS = {
    TASK: "Now some puzzles. Work on each in your head, without speaking, until you hear the next.",
    MEDITATION: "Now breathe with the sound: in as it rises, out as it falls. Count each breath "
    "in silence. If you lose count, begin again from one.",
}
_FAREWELL = "That is all. You may open your eyes."
_PUZZLES = (
    "Start at nine hundred, and keep taking away thirteen.",
    "Spell the word lighthouse backwards. Then do the same with thunderstorm.",
    "Multiply seventeen by twenty three. Then take the digits of the answer, and multiply those.",
    "You face north. Turn left, left again, about, and right. Walk three steps, turn left, and "
    "walk four. Which way is home, and how far?",
    "Think of an animal for each letter of the alphabet, from Z back to A.",
    "Start at three, and keep doubling.",
    "A painted cube is cut into sixty four small ones. How many have no paint? One painted face? "
    "Two?",
    "Put the months of the year in alphabetical order.",
    "If today is Thursday, what day will it be in a hundred days? And in a thousand?",
    "Find every prime number between one hundred and one hundred and sixty.",
)
_PUZZLE_S = 30
_PAUSE_S = 2
SPOKEN = (ADJUST, _WELCOME, *_INSTRUCTIONS.values(), _FAREWELL, *_PUZZLES)


@dataclass(frozen=True, slots=True)
class Timetable:
    """In whole seconds from its start."""

    clips: Mapping[int, str]
    phases: Mapping[str, range]
    length_s: int

    @classmethod
    def of(cls, order: Sequence[str], phase_s: int, lengths_s: Mapping[str, float]) -> "Timetable":
        clips: dict[int, str] = {}
        phases: dict[str, range] = {}

        def say(words: str, at_s: int) -> int:
            clips[at_s] = words
            return at_s + math.ceil(lengths_s[words]) + _PAUSE_S

        now_s = say(_WELCOME, 0)
        for phase in order:
            now_s = say(_INSTRUCTIONS[phase], now_s)
            phases[phase] = range(now_s, now_s + phase_s)
            sounds, every_s = (
                (_PUZZLES, _PUZZLE_S) if phase == TASK else ((BREATH,), BREATH_IN_S + BREATH_OUT_S)
            )
            for at_s, sound in zip(phases[phase][::every_s], cycle(sounds)):
                now_s = say(sound, at_s)
            now_s = max(now_s, phases[phase].stop)
        return cls(clips, phases, say(_FAREWELL, now_s))
