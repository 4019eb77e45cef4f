"""The options in each of the page's menus, with the words that a listener reads."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from melodrive.audio.layers import MANIFEST
from melodrive.support.wording import duration_text

#: In the order in which a newcomer might try them.
ABOUT_PROGRAMS = {
    "relax": "The water gives way to music as your alpha rhythm grows. The one to begin with.",
    "breathe": "The sound leads a slow breath, and the music blooms as your heart follows it.",
    "sleep": "For bed. The music thins and fades to silence, with no closing bell.",
    "deep": "For a drowsy calm. The music blooms as slower waves take over from alpha.",
    "find-pace": "Tries five paces of breathing, to find the one that moves your heart most.",
    "classic": "The Melomind's own measure of alpha, held against how you began.",
}
ABOUT_OWN_MODEL = "The music follows what guided training learned of your own calm."
ABOUT_OWN_PROGRAM = "Your own, from the settings."
LENGTHS_S = {str(minutes): 60 * minutes for minutes in (5, 10, 15, 20, 30, 45, 60)}
BELLS_S = {"": None} | {str(minutes): 60 * minutes for minutes in (1, 2, 5, 10, 15)}
REWARD_RATES = {"gentle": 0.8, "medium": 0.65, "hard": 0.5}
AIMS_MINUTES = {"": None} | {str(minutes): minutes for minutes in (30, 45, 60, 90, 120, 180, 300)}


class Option(NamedTuple):
    title: str
    #: The settings that it stands for.
    values: dict[str, Any]
    about: str = ""


def describe(values: Mapping[str, Any], chosen: Any, title: Callable[[Any], str]) -> dict[str, Any]:
    """A menu of plain values, by their keys. What is chosen is on it, whatever it is."""
    key = next((key for key, value in values.items() if value == chosen), "(chosen)")
    shown = {**values, key: chosen}
    return {"options": [{"key": k, "title": title(x)} for k, x in shown.items()], "chosen": key}


def name_title(name_or_path: str) -> str:
    name = Path(name_or_path.removesuffix(MANIFEST).removesuffix(".toml")).name or name_or_path
    return name.replace("-", " ").capitalize()


def length_title(seconds: float) -> str:
    minutes, rest_s = divmod(seconds, 60)
    if rest_s:
        return duration_text(seconds)
    return "1 minute" if minutes == 1 else f"{minutes:.0f} minutes"


def bell_title(seconds: float | None) -> str:
    return f"Every {length_title(seconds).removeprefix('1 ')}" if seconds else "Only at the end"


def difficulty_title(reward_rate: float | None) -> str:
    if reward_rate is None:
        return "Fixed"
    names = (name.capitalize() for name, rate in REWARD_RATES.items() if rate == reward_rate)
    return next(names, f"Rewards {reward_rate:.0%}")


def aim_title(minutes: int | None) -> str:
    return f"{minutes} minutes a week" if minutes else "No aim"
