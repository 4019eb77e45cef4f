"""The file that numbers a card's sessions. If it is lost, a new series begins, at no harm."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from melodrive.errors import MelodriveError
from melodrive.support.documents import read_json
from melodrive.support.typed_json import number

FORMAT_VERSION = 1
FILE_NAME = "session-count.json"


@dataclass(slots=True)
class Count:
    #: A random name. Its key in the file and in a header is "card".
    series: str
    #: Of the latest session.
    number: int = 0
    #: No session in the folder is placed after this Unix time.
    latest_s: float = 0.0
    #: How many names the folder had. With more or fewer, sessions were restored or deleted.
    entries: int = 0
    #: The sessions that began with an unset clock, since it was last right.
    undated: tuple[str, ...] = ()

    def to_bytes(self) -> bytes:
        stored = asdict(self)
        return json.dumps(
            {"version": FORMAT_VERSION, "card": stored.pop("series"), **stored}
        ).encode()


def count_path(sessions_folder: Path) -> Path:
    return sessions_folder.parent / FILE_NAME


def load_count(sessions_folder: Path) -> Count | None:
    with suppress(MelodriveError, OSError, ValueError):
        match read_json(count_path(sessions_folder)):
            case {
                "version": 1,
                "card": str(series),
                "number": int(latest),
                "latest_s": latest_s,
                "entries": int(entries),
                "undated": [*names],
            }:
                return Count(series, latest, number(latest_s) or 0, entries, tuple(map(str, names)))
    return None
