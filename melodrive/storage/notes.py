"""What is said of a session afterwards: how it felt, a note, and whose it really was."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from melodrive.errors import MelodriveError
from melodrive.files.session_folder import layout
from melodrive.storage.editing import editing
from melodrive.support.documents import read_json

FORMAT_VERSION = 1
#: Whose a session is if nothing says otherwise.
FIRST_PERSON_ID = "1"
FEELINGS = {1: "Restless", 2: "Uneasy", 3: "So-so", 4: "Calm", 5: "Deeply calm"}
LONGEST_NOTE = 2000


@dataclass(slots=True)
class Notes:
    #: One of FEELINGS.
    feeling: int | None = None
    note: str = ""
    #: The id of the person that it was moved to.
    person: str | None = None

    def __post_init__(self) -> None:
        self.check()

    def check(self) -> None:
        if self.feeling is not None and (
            type(self.feeling) is not int or self.feeling not in FEELINGS
        ):
            raise MelodriveError(f"A feeling cannot be {self.feeling!r}", "Give one from 1 to 5")
        if not isinstance(self.note, str) or len(self.note) > LONGEST_NOTE:
            raise MelodriveError(
                "The note is not a short text", f"Keep it to {LONGEST_NOTE} letters"
            )
        if not isinstance(self.person, str | None):
            raise MelodriveError("That is not a person", "Choose one from the list")

    def to_bytes(self) -> bytes:
        return json.dumps({"version": FORMAT_VERSION, **asdict(self)}).encode()


def load_notes(folder: Path) -> Notes:
    path = folder / layout.NOTES
    try:
        return notes_in(read_json(path), path)
    except FileNotFoundError:
        return Notes()
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise MelodriveError(f"{path} cannot be read", "Mend or delete it") from error


def notes_in(stored: Any, where: object) -> Notes:
    """From the file's JSON. One of another shape raises LookupError or TypeError."""
    if stored["version"] != FORMAT_VERSION:
        raise MelodriveError(f"{where} has version {stored['version']!r}", "Upgrade melodrive")
    return Notes(stored.get("feeling"), stored.get("note", ""), stored.get("person"))


def change_notes(folder: Path, changes: Mapping[str, object]) -> None:
    """The keys are those of `Notes`. What they leave out stays."""
    if unknown := changes.keys() - asdict(Notes()).keys():
        raise MelodriveError(f"A session has no {min(unknown)!r}", "Give feeling, note or person")
    with editing(folder / layout.NOTES, lambda: load_notes(folder)) as notes:
        for key, value in changes.items():
            setattr(notes, key, value)
        notes.check()
