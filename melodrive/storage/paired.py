"""The headset that `pair` remembered."""

import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path

from melodrive.errors import MelodriveError
from melodrive.storage.append import create_private
from melodrive.storage.folder import data_path, make_private, sync_entries

FORMAT_VERSION = 1
_PAIR_AGAIN = "Run melodrive pair again"


@dataclass(frozen=True, slots=True)
class PairedHeadset:
    address: str
    name: str


def paired_path() -> Path:
    return data_path() / "headset.json"


def remember(headset: PairedHeadset) -> None:
    path = paired_path()
    draft = path.with_suffix(".new")
    try:
        make_private(path.parent)
        with os.fdopen(create_private(draft, replace=True), "w") as file:
            json.dump({"version": FORMAT_VERSION, **asdict(headset)}, file)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise MelodriveError(f"Cannot write {path}: {error.strerror}", "Free some space") from error
    sync_entries(path.parent)


def recall() -> PairedHeadset | None:
    path = paired_path()
    try:
        stored = json.loads(path.read_bytes())
        if stored["version"] > FORMAT_VERSION:
            raise MelodriveError(f"{path} is from a newer melodrive", "Upgrade melodrive")
        return PairedHeadset(str(stored["address"]), str(stored["name"]))
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise MelodriveError(f"{path} cannot be read", _PAIR_AGAIN) from error
