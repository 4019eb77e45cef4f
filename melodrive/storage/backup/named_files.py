"""One's own programs, scenes, guides and models, found through the settings that name them."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from melodrive.audio import scene
from melodrive.audio.layers import MANIFEST
from melodrive.errors import MelodriveError
from melodrive.session.programs.guide_scripts import GUIDES
from melodrive.session.programs.toml_file import load_program, shipped_programs
from melodrive.support.text import read_toml

PATH_KEYS = ("program", "scene", "guide", "model")


def path_named(key: str, value: object) -> Path | None:
    """None if the setting names no file, or something that comes with melodrive."""
    if key not in PATH_KEYS or not value or not isinstance(value, str):
        return None
    shipped = {"program": shipped_programs(), "scene": scene.shipped_scenes(), "guide": [*GUIDES]}
    return None if value.lower() in shipped.get(key, ()) else _whole(value)


def files_of(key: str, path: Path) -> Iterator[Path]:
    """With those that it names in turn. A scene's folder may hold much else, which stays."""
    if key == "scene" and path.name != MANIFEST:
        with suppress(OSError):
            if path.exists() and (music := scene.music_in(path)):
                yield from music
                return
        path /= MANIFEST
    yield path
    # A faulty one is still kept, to be mended.
    with suppress(MelodriveError, LookupError, TypeError):
        if key == "scene":
            for layer in read_toml(path)["layer"]:
                yield from (_whole(path.parent / name) for name in layer["files"])
        elif key == "program":
            program = load_program(str(path))
            yield from (_whole(block.sound) for block in program.blocks if block.sound)
            for inner_key, value in program.settings.items():
                if inner := path_named(inner_key, value):
                    yield from files_of(inner_key, inner)


def _whole(path: str | Path) -> Path:
    # Unlike Path's, these take out each .. and follow no link.
    return Path(os.path.abspath(os.path.expanduser(path)))  # noqa: PTH100, PTH111
