"""What a study's operator has decided, and why. docs/reference/studies.md has the file."""

import json
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any

from melodrive.errors import MelodriveError, unwritable
from melodrive.storage.editing import editing
from melodrive.study.design import Study
from melodrive.study.stored import damaged, load_versioned
from melodrive.support.disk import make_private

FORMAT_VERSION = 1
FILE = "decisions.json"
_LONGEST_REASON = 1000


@dataclass(frozen=True, slots=True)
class Decision:
    reason: str
    time: str
    after_unblinding: bool = False
    #: Of an amendment: all that holds from then on.
    terms: dict[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        return self.reason + " (decided after unblinding)" * self.after_unblinding


@dataclass(frozen=True, slots=True)
class Decisions:
    #: The first makes version 2 of the protocol.
    amendments: list[Decision] = field(default_factory=list)
    #: By the name of the session's folder.
    voided: dict[str, Decision] = field(default_factory=dict)
    #: By the participant's code.
    withdrawn: dict[str, Decision] = field(default_factory=dict)

    def to_bytes(self) -> bytes:
        stated = asdict(self, dict_factory=lambda pairs: {k: v for k, v in pairs if v})
        return json.dumps({"version": FORMAT_VERSION, **stated}, indent=2).encode() + b"\n"


def decision_now(reason: str, *, after_unblinding: bool) -> Decision:
    reason = " ".join(reason.split())
    if not reason or len(reason) > _LONGEST_REASON or not reason.isprintable():
        raise MelodriveError(
            "The reason is empty, too long or not plain text",
            f"Give --reason some words in quotes, up to {_LONGEST_REASON} characters",
        )
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    return Decision(reason, now, after_unblinding)


def load_decisions(study: Study) -> Decisions:
    path = study.folder / FILE
    stored = load_versioned(path, FORMAT_VERSION)
    amendments = stored.pop("amendments", [])
    voided, withdrawn = stored.pop("voided", {}), stored.pop("withdrawn", {})

    def decision(entry: Any) -> Decision:
        match entry:
            case {"reason": str(reason), "time": str(time)} if are_terms(entry.get("terms", {})):
                is_late = entry.get("after_unblinding") is True
                return Decision(reason, time, is_late, entry.get("terms", {}))
        raise damaged(path, "a decision needs a reason and a time, and all that it has is text")

    match amendments, voided, withdrawn:
        case list(), dict(), dict() if not stored:
            return Decisions(
                [decision(each) for each in amendments],
                {name: decision(each) for name, each in voided.items()},
                {code: decision(each) for code, each in withdrawn.items()},
            )
    raise damaged(path, "it may have only a list of amendments, and tables of voided and withdrawn")


def editing_decisions(study: Study) -> AbstractContextManager[Decisions]:
    try:
        make_private(study.folder)
    except OSError as error:
        raise unwritable(study.folder, error) from error
    return editing(study.folder / FILE, lambda: load_decisions(study))


def are_terms(value: object) -> bool:
    return isinstance(value, dict) and all(isinstance(each, str) for each in value.values())
