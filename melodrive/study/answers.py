"""What a participant said before and after a session."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from melodrive.errors import MelodriveError, unreadable
from melodrive.files.session_folder import layout
from melodrive.support.disk import write_atomically
from melodrive.support.documents import parse_json, read_document
from melodrive.support.text import decode

FORMAT_VERSION = 1
GUESS = "guess"
GUESSES = ("real", "sham", "unsure")


def save_answers(folder: Path, answers: Mapping[str, int | str]) -> None:
    """The keys are the table's columns, such as calm_before and guess."""
    text = json.dumps({"version": FORMAT_VERSION, **answers})
    write_atomically(folder / layout.ANSWERS, [text.encode()])


def load_answers(folder: Path) -> dict[str, Any]:
    path = folder / layout.ANSWERS
    try:
        answers = parse_json(decode(read_document(path)), path)
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise unreadable(path, error) from error
    except ValueError:
        answers = None
    if not isinstance(answers, dict):
        raise MelodriveError(f"{path} is damaged", "Mend it, or remove it")
    if (version := answers.pop("version", None)) != FORMAT_VERSION:
        raise MelodriveError(f"{path} has version {version!r}", "Upgrade melodrive")
    return answers
