"""Merges what was asked for in several places. No other module merges settings.

From the lowest layer to the highest, the places are: the settings file, a folder that is being
replayed, the flags, and the page. The program supplies whatever they all leave open.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from melodrive.errors import MelodriveError
from melodrive.session.programs.program import Program
from melodrive.session.programs.toml_file import load_program
from melodrive.settings import Settings, given

#: Holds only the keys that it has an opinion on. A None takes back what lower layers said.
Layer = Settings | Mapping[str, Any]


def resolve(*layers: Layer, program: Program | None = None) -> Settings:
    """Merge the layers, the lowest first, and complete them from a program if one is given.

    A layer that names a program also overrules the lower ones wherever that has an opinion.
    """
    values: dict[str, Any] = {}
    for layer in layers:
        stated = given(layer) if isinstance(layer, Settings) else layer
        if values and stated.get("program"):
            values = _over(values, dict.fromkeys(_keys_of_program(stated["program"])))
        values = _over(values, stated)
    if program:
        values = _over(program.settings, values)
        if values.get("model"):
            values.setdefault("index", "model")
    return Settings(**values)


def _over(lower: Mapping[str, Any], upper: Mapping[str, Any]) -> dict[str, Any]:
    """An index and a model are one choice, so a layer that names either undoes the other."""
    values = dict(lower)
    if upper.get("model"):
        values.pop("index", None)
    elif upper.get("index") not in (None, "model"):
        values.pop("model", None)
    return {key: value for key, value in {**values, **upper}.items() if value is not None}


def _keys_of_program(name: str) -> set[str]:
    """A faulty program has no opinions. Its fault is told when a session needs it."""
    with suppress(MelodriveError):
        return load_program(name).stated_keys
    return set()
