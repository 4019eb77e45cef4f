"""The arm and the feedback of a blind session, encrypted. docs/reference/studies.md has the format.

Numbers are packed at a fixed width and cut into lines by the signal's clock, so that the lengths
of the lines are the same in both arms.
"""

import base64
import json
import math
import struct
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING

import structlog

from melodrive.errors import MelodriveError, unreadable
from melodrive.events import Feedback, Heart, HeartFeedback, Summary
from melodrive.files.session_folder import layout
from melodrive.session.messages import Message
from melodrive.storage.append import AppendFile
from melodrive.storage.event_log import log_lines
from melodrive.support.documents import open_plain, parse_json
from melodrive.support.extras import needs_extra

if TYPE_CHECKING:
    from cryptography.fernet import Fernet

log = structlog.get_logger()

#: Version 2 has a byte before each line but the first, which says what it holds.
FORMAT_VERSION = 2
_STEPS, _HEART_STEPS, _EVENTS = b"s", b"h", b"e"
_OPENING_BYTES = 512
_STEP, _HEART_STEP = struct.Struct("<ddd"), struct.Struct("<dddd")


def cipher(key: bytes) -> "Fernet":
    with needs_extra("study"):
        from cryptography.fernet import Fernet
    return Fernet(base64.urlsafe_b64encode(key))


class Seal:
    """A sink. Like the rest of a session folder, its file only grows."""

    def __init__(
        self, folder: Path, key: bytes, secrets: Mapping[str, str], *, with_heart: bool = False
    ) -> None:
        self.wants = (Feedback, Heart) if with_heart else (Feedback,)
        self.file = AppendFile.lazy(folder / layout.SEALED)
        self._cipher = cipher(key)
        opening = json.dumps({"version": FORMAT_VERSION, **secrets})
        self._opening = [opening.ljust(_OPENING_BYTES).encode()]
        self._tag, self._steps = _STEPS, bytearray()
        self._second = 0

    async def handle(self, batch: Sequence[Message]) -> None:
        lines: list[bytes] = []
        for message in batch:
            assert isinstance(message, Feedback | Heart | Summary)
            if isinstance(message, Heart):
                lines += [*self._opening, _EVENTS + log_lines([message])]
                self._opening = []
                continue
            if isinstance(message, HeartFeedback):
                self._tag = _HEART_STEPS
                self._steps += _HEART_STEP.pack(*astuple(message))
            elif isinstance(message, Feedback):
                self._steps += _STEP.pack(message.t, message.index, message.volume)
            if self._steps and (isinstance(message, Summary) or message.t >= self._second + 1):
                lines += [*self._opening, self._tag + self._steps]
                self._opening, self._steps, self._second = [], bytearray(), math.floor(message.t)
        await self.file.append(b"".join(self._cipher.encrypt(each) + b"\n" for each in lines))


def unsealed(folder: Path, key: bytes) -> tuple[Mapping[str, str], bytes]:
    """Return the secrets, and the lines that the event log went without."""
    path, fernet = folder / layout.SEALED, cipher(key)
    from cryptography.fernet import InvalidToken

    try:
        with open_plain(path) as file:
            tokens = file.read().replace(b"\0", b"").split()
    except FileNotFoundError:
        return {}, b""
    except OSError as error:
        raise unreadable(path, error) from error
    lines: list[bytes | None] = [None] * len(tokens)
    for at, token in enumerate(tokens):
        with suppress(InvalidToken):
            lines[at] = fernet.decrypt(token)
    if damaged := lines.count(None):
        log.warning(f"{damaged} of the {len(lines)} lines of {path} are damaged, and left out")
    secrets = parse_json(lines[0], path) if lines and lines[0] else {}
    if (version := secrets.pop("version", FORMAT_VERSION)) not in (1, FORMAT_VERSION):
        raise MelodriveError(f"{path} has version {version!r}", "Upgrade melodrive")
    body = [each for each in lines[1:] if each]
    # Version 1 holds whole steps alone. That tells even when the first line is damaged.
    if (version == 1 or not secrets) and all(len(each) % _STEP.size == 0 for each in body):
        body = [_STEPS + each for each in body]

    def tagged(tag: bytes) -> bytes:
        return b"".join(each[1:] for each in body if each.startswith(tag))

    steps = [Feedback(*each) for each in _STEP.iter_unpack(tagged(_STEPS))]
    steps += [HeartFeedback(*each) for each in _HEART_STEP.iter_unpack(tagged(_HEART_STEPS))]
    logged = (log_lines(steps) + tagged(_EVENTS)).splitlines(keepends=True)
    return secrets, b"".join(sorted(logged, key=lambda line: json.loads(line)["t"]))
