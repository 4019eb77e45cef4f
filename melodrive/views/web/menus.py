"""What can be chosen on the page. A browser names an option by its key, and never gives a value."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from melodrive.audio.scene import MANIFEST, shipped_scenes
from melodrive.audio.sinks import Sink
from melodrive.errors import MelodriveError
from melodrive.session.layers import resolve
from melodrive.session.programs.program import Kind
from melodrive.session.programs.toml_file import DEFAULT_PROGRAM, load_program, shipped_programs
from melodrive.settings import Settings
from melodrive.storage.choices import Choices
from melodrive.storage.folder import own_model_path
from melodrive.support.wording import duration_text

# For whatever the settings file has that is not on offer anyway. Nothing shipped has this name.
_OWN = "(own)"
_LENGTHS_MIN = (5, 10, 15, 20, 30, 45, 60)
_DIFFICULTIES = {"Gentle": 0.8, "Medium": 0.65, "Hard": 0.5}
_AS_PROGRAMMED = "As the program has it"
_NO_DIFFICULTY = "Difficulty does not apply: the music blooms when your heart follows your breath."
_SAVE_REST_S = 0.5


class Option(NamedTuple):
    title: str
    #: The settings that it stands for.
    values: dict[str, Any]


class Menus:
    def __init__(self, choices: Choices) -> None:
        self.choices = choices
        #: Why the choices could not be saved.
        self.fault = ""
        self._scenes = shipped_scenes()
        self._programs = [x for x in shipped_programs() if load_program(x).has(Kind.TRAINING)]
        self._sinks: Sequence[Sink] = ()
        self._is_unsaved = asyncio.Event()
        self.configure(Settings())

    def configure(self, configured: Settings) -> None:
        self._configured = configured
        #: For a session that begins now.
        self.settings = self.choices.over(configured)
        #: Why a menu does not apply.
        self._notes = {"difficulty": _NO_DIFFICULTY} if needs_pulse(self.settings) else {}
        self._menus = {
            "program": self._menu(self._program_options(), lambda x: _title(x or "own model")),
            "length": self._menu(_length_options(), duration_text),
            "difficulty": self._menu(_difficulty_options(), lambda x: f"Rewards {x:.0%}"),
            "scene": self._menu({x: Option(_title(x), {"scene": x}) for x in self._scenes}, _title),
            "output": self._menu(self._output_options(), lambda x: Path(x).name),
        }

    def offer_sinks(self, sinks: Sequence[Sink]) -> None:
        self._sinks = sinks
        self.configure(self._configured)

    def choose(self, menu: str, key: str) -> bool:
        """Say whether it was on offer."""
        if option := self._menus.get(menu, {}).get(key):
            self.adopt(option.values)
        return option is not None

    def adopt(self, values: dict[str, Any]) -> None:
        self.choices.choose(values, self._configured)
        self.configure(self._configured)
        self._is_unsaved.set()

    def set_loudness(self, share: float) -> None:
        self.choices.loudness = share
        self._is_unsaved.set()

    async def keep_saved(self) -> None:
        """A slider that is being dragged costs the card two writes a second, off the loop."""
        try:
            while await self._is_unsaved.wait():
                self._is_unsaved.clear()
                await asyncio.to_thread(self._save)
                await asyncio.sleep(_SAVE_REST_S)
        finally:
            if self._is_unsaved.is_set():
                self._save()

    def describe(self) -> dict[str, Any]:
        return {
            name: {
                "options": [{"key": key, "title": each.title} for key, each in menu.items()],
                "chosen": self._key_of(menu, self.settings),
                "note": self._notes.get(name, ""),
            }
            for name, menu in self._menus.items()
        }

    def _save(self) -> None:
        try:
            self.choices.save()
            self.fault = ""
        except MelodriveError as error:
            self.fault = f"Your choices will not outlast a restart. {error.cause}."

    def _menu(self, options: dict[str, Option], title: Callable[[Any], str]) -> dict[str, Option]:
        """Add what is set but not on offer: the file's own scene, or an unplugged speaker."""
        keys = next(iter(options.values())).values
        for key, settings in ((_OWN, self._configured), ("(chosen)", self.settings)):
            if self._key_of(options, settings) is None:
                values = {name: getattr(settings, name) for name in keys}
                options[key] = Option(title(next(iter(values.values()))), values)
        return options

    def _key_of(self, options: dict[str, Option], settings: Settings) -> str | None:
        defaults = {"program": DEFAULT_PROGRAM, "scene": self._scenes[0]}

        def plain(name: str, value: Any) -> Any:
            return (value or defaults[name]).lower() if name in defaults else value

        for key, (_, values) in options.items():
            if all(plain(x, getattr(settings, x)) == plain(x, values[x]) for x in values):
                return key
        return None

    def _program_options(self) -> dict[str, Option]:
        options = {x: Option(_title(x), {"program": x, "model": None}) for x in self._programs}
        if own_model_path().exists():
            values = {"program": "relax", "model": str(own_model_path())}
            options["(model)"] = Option("Your own model", values)
        return options

    def _output_options(self) -> dict[str, Option]:
        outputs = {each.name: each.description for each in self._sinks}
        titles = {"auto": "Automatic", **outputs}
        return {name: Option(title, {"audio": name}) for name, title in titles.items()}


def needs_pulse(settings: Settings) -> bool:
    # A faulty program is reported by the session that tries it.
    with suppress(MelodriveError):
        return resolve(settings, program=load_program(settings.program)).index == "heart"
    return False


def _length_options() -> dict[str, Option]:
    lengths = {str(x): Option(f"{x} minutes", {"duration": 60 * x}) for x in _LENGTHS_MIN}
    return {"": Option(_AS_PROGRAMMED, {"duration": None}), **lengths}


def _difficulty_options() -> dict[str, Option]:
    levels = {x.lower(): Option(x, {"reward_rate": rate}) for x, rate in _DIFFICULTIES.items()}
    return {"": Option(_AS_PROGRAMMED, {"reward_rate": None}), **levels}


def _title(name_or_path: str) -> str:
    name = Path(name_or_path.removesuffix(MANIFEST).removesuffix(".toml")).name or name_or_path
    return name.replace("-", " ").capitalize()
