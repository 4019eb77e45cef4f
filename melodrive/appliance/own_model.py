"""Guided training for someone with no terminal: it ends in a model that the page then offers."""

import asyncio
import sys
from itertools import count
from pathlib import Path

from melodrive.engine.guided import states_in
from melodrive.errors import MelodriveError, unwritable
from melodrive.sources.file import File, read_file
from melodrive.storage.folder import own_model_path

_READY = "Your own model is ready: choose it under Program."
_FEWEST_CHANNELS = 2


async def train_own_model(folder: Path) -> list[str]:
    """Add a guided session to the earlier ones, and return what there is to say of the model."""
    path = own_model_path()
    if await asyncio.to_thread(_can_be_added_to, path, folder):
        return [_READY, *await _train(folder, "--add", "--model", path)]
    fresh = path.with_suffix(".new")
    said = await _train(folder, "--model", fresh)
    names = (path.with_stem(f"{path.stem}-{number}") for number in count(1))
    aside = next(each for each in names if not each.exists())
    try:
        path.rename(aside)
        fresh.rename(path)
    except OSError as error:
        raise unwritable(path, error) from error
    return [_READY, *said, f"Your earlier model did not fit this recording. It is kept as {aside}."]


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
