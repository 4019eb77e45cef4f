"""People whose alpha rises when they meditate."""

from melodrive.learn.takes import Person, Signal, measure
from melodrive.learn.training import Recipe
from tests.support import RATE_HZ, eeg, write_csv

TASK_ALPHA_UV, MEDITATION_ALPHA_UV = 2, 15


def recipe_for(method, window_s=None):
    return Recipe.of(method, ("P3", "P4"), RATE_HZ, window_s)


def signals_of(seed, seconds=40):
    return [
        eeg(seconds, alpha_uv, seed=2 * seed + label)
        for label, alpha_uv in enumerate((TASK_ALPHA_UV, MEDITATION_ALPHA_UV))
    ]


def person_of(recipe, signals_uv, name="someone"):
    return Person(*measure([Signal(name, each, RATE_HZ) for each in signals_uv], recipe.extractor))


def pair_of_files(folder, seed=0, seconds=30, gain=1):
    task, meditation = (
        write_csv(folder / f"{state}-{seed}.csv", gain * signal_uv)
        for state, signal_uv in zip(("task", "calm"), signals_of(seed, seconds), strict=True)
    )
    return ["--task", task, "--meditation", meditation]
