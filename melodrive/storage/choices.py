"""What the owner chose on the page. It lies over the settings file, which the page never writes."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import structlog

from melodrive.errors import MelodriveError
from melodrive.session.layers import resolve
from melodrive.settings import Settings
from melodrive.storage.folder import data_path
from melodrive.support.disk import make_private, write_atomically
from melodrive.support.documents import read_json

log = structlog.get_logger()

FORMAT_VERSION = 1
#: No other setting can be changed from the page, whatever the file holds.
OFFERED_KEYS = (
    "program",
    "model",
    "duration",
    "reward_rate",
    "scene",
    "audio",
    "device",
    "heart_rate",
)


def choices_path() -> Path:
    return data_path() / "choices.json"


class Choices:
    def __init__(self, path: Path | None = None) -> None:
        """With no path, they last only as long as the process."""
        self._path = path
        #: A share of max_level.
        self.loudness = 1.0
        #: What find-pace found, by whether its heart was a "real" or a "simulated" one.
        self.paces: dict[str, float] = {}
        #: For each key, its `value` and the setting that it was chosen `over`.
        self._chosen: dict[str, dict[str, Any]] = {}
        if path:
            self._read(path)

    def in_force(self, configured: Settings) -> dict[str, Any]:
        """An edit of a setting overrules an older choice."""
        return {
            key: choice["value"]
            for key, choice in self._chosen.items()
            if choice["over"] == getattr(configured, key)
        }

    def over(self, configured: Settings) -> Settings:
        return resolve(configured, self.in_force(configured))

    def choose(self, values: Mapping[str, Any], configured: Settings) -> None:
        for key, value in values.items():
            self._chosen[key] = {"value": value, "over": getattr(configured, key)}

    def withdraw(self, key: str) -> None:
        if self._chosen.pop(key, None):
            self.save()

    def save(self) -> None:
        if self._path:
            stored = {"version": FORMAT_VERSION, "loudness": self.loudness, "chosen": self._chosen}
            stored |= {"paces": self.paces} if self.paces else {}
            with suppress(OSError):
                make_private(self._path.parent)
            write_atomically(self._path, [json.dumps(stored).encode()])

    def _read(self, path: Path) -> None:
        try:
            stored = read_json(path)
            if stored["version"] != FORMAT_VERSION or not 0 <= stored["loudness"] <= 1:
                raise ValueError
            chosen = {
                key: {"value": choice["value"], "over": choice["over"]}
                for key, choice in stored["chosen"].items()
                if key in OFFERED_KEYS
            }
            resolve({key: choice["value"] for key, choice in chosen.items()})
            paces = {str(key): Settings(pace=x).pace for key, x in stored.get("paces", {}).items()}
        except FileNotFoundError:
            return
        except (OSError, ValueError, KeyError, TypeError, AttributeError, MelodriveError):
            log.warning(f"{path} cannot be read", remedy="Make your choices on the page again")
            return
        self.loudness, self._chosen = float(stored["loudness"]), chosen
        self.paces = {key: pace for key, pace in paces.items() if pace}
