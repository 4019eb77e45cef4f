"""Guided training for someone with no terminal: it ends in a model that the page then offers."""

import asyncio
import sys
from itertools import count
from pathlib import Path

from melodrive.engine.guided import states_in
from melodrive.errors import MelodriveError, unwritable
from melodrive.sources.file import File, read_file

_READY = "Your own model is ready: choose it under Next session."
_NEAR_CHANCE = (
    "This recording did not teach a useful model: it tells your calm from your puzzling little "
    "better than chance. Try guided training again another day, with good contact."
)
_FEWEST_CHANNELS = 2


async def train_own_model(folder: Path, path: Path) -> list[str]:
    """Add a guided session to the model at `path`. Return a headline, and then details."""
    if await asyncio.to_thread(_can_be_added_to, path, folder):
        said = await _train(folder, "--add", "--model", path)
    else:
        said = await _begin_anew(folder, path)
    return [await asyncio.to_thread(_headline, path), *said]


def _headline(model_path: Path) -> str:
    from melodrive.learn.model import load_model

    held_out = load_model(model_path).held_out
    return _NEAR_CHANCE if held_out and held_out.warning else _READY


async def _begin_anew(folder: Path, path: Path) -> list[str]:
    fresh = path.with_suffix(".new")
    said = await _train(folder, "--model", fresh)
    aside = await asyncio.to_thread(_replace, path, fresh)
    return [*said, f"Your earlier model did not fit this recording. It is kept as {aside}."]


def _replace(path: Path, fresh: Path) -> Path:
    """Return where the earlier model is kept."""
    names = (path.with_stem(f"{path.stem}-{number}") for number in count(1))
    aside = next(each for each in names if not each.exists())
    try:
        path.rename(aside)
        fresh.rename(path)
    except OSError as error:
        raise unwritable(path, error) from error
    return aside


def _can_be_added_to(model_path: Path, folder: Path) -> bool:
    """Not after a change of headset, nor if the model is damaged."""
    from melodrive.learn.model import load_model

    if not model_path.exists():
        return True
    task, _ = states_in(folder)
    channels = read_file(File(task)).channels
    try:
        model = load_model(model_path)
    except MelodriveError:
        return False
    return bool(model.takes) and len(set(model.channels) & set(channels)) >= _FEWEST_CHANNELS


async def _train(*arguments: Path | str) -> list[str]:
    """In a process of its own, which gives a small Pi its memory back."""
    child = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", "melodrive", "train", *arguments),
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.PIPE,
    )
    said, complaint = (each.decode(errors="replace") for each in await child.communicate())
    if child.returncode:
        reason = complaint.strip().rpartition("\n")[2].removeprefix("Error: ").rstrip(".")
        raise MelodriveError("No model could be trained", reason or "Try again")
    return [line for line in said.splitlines() if not line.startswith("Saved")]
