"""Makes a backup as a stream. It writes nothing, so it works on a full card too."""

import json
import os
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

import tomlkit

from melodrive import settings
from melodrive.errors import MelodriveError
from melodrive.files.session_folder.layout import is_session
from melodrive.storage import library
from melodrive.storage.backup import contents
from melodrive.storage.backup.named_files import files_of, path_named
from melodrive.storage.choices import load_choices
from melodrive.storage.folder import data_path
from melodrive.storage.folder_lock import is_locked
from melodrive.support.documents import open_plain
from melodrive.support.printable import printable
from melodrive.support.text import read_toml
from melodrive.support.zip_stream import PIECE_BYTES, ZipStream
from melodrive.version import VERSION


def backup_name() -> str:
    return datetime.now().strftime("melodrive-backup-%Y-%m-%d_%H-%M-%S.zip")


def backup_chunks() -> Generator[bytes, None, None]:
    """Yield a backup's zip file, piece by piece. It blocks, and may be closed half way."""
    return Backup().chunks()


class Backup:
    def __init__(self) -> None:
        self.sessions = 0
        #: A sentence for each thing that the owner might look for in vain.
        self.left_out: list[str] = []
        self._zip = ZipStream()
        self._data = data_path()

    def chunks(self) -> Generator[bytes, None, None]:
        gathered = bytearray()
        with closing(self._pieces()) as pieces:
            for piece in pieces:
                gathered += piece
                if len(gathered) >= PIECE_BYTES:
                    yield bytes(gathered)
                    gathered.clear()
        if gathered:
            yield bytes(gathered)

    def _pieces(self) -> Generator[bytes, None, None]:
        table = self._settings()
        named = [
            (key, value, path)
            for key, value in self._values(table)
            if (path := path_named(key, value))
        ]
        manifest = {
            "format": contents.FORMAT,
            "version": contents.FORMAT_VERSION,
            "melodrive": VERSION,
            "made": datetime.now().astimezone().isoformat(timespec="seconds"),
            "data_folder": self._data.as_posix(),
            "named": {value: self._name_of(path) for _, value, path in named},
        }
        yield from self._text(contents.MANIFEST, json.dumps(manifest, indent=2))
        yield from self._text(contents.SETTINGS, tomlkit.dumps(table))
        for path in sorted({file for key, _, main in named for file in files_of(key, main)}):
            if self._name_of(path).startswith(f"{contents.ELSEWHERE}/"):
                yield from self._file(path)
        # The people come after the sessions, so that one who is added meanwhile is among them.
        yield from self._sessions()
        for name in self._names_in(self._data):
            if contents.is_kept(name) and name != contents.SESSIONS:
                yield from self._tree(self._data / name)
        if any(map(library.files_on, library.Shelf)):
            self._leave_out("The library of sounds", "only the files that are chosen go into one")
        yield from self._text(contents.LEFT_OUT, "".join(f"{line}\n" for line in self.left_out))
        yield self._zip.end()

    def _settings(self) -> dict[str, Any]:
        """Written anew, since a comment or a misspelt key may hold a token too."""
        path = settings.default_path()
        try:
            table = read_toml(path) if os.path.lexists(path) else {}
        except MelodriveError:
            # The fault's own words may quote the file.
            self._leave_out(path, "it cannot be read; melodrive config says why")
            return {}
        known = ("version", *settings.KEYS)
        if table.keys() - known:
            self._leave_out(f"Part of {path}", "it is no setting; melodrive config says which")
        if table.get("upload"):
            self._leave_out("The setting upload", "it is secret, as is upload_token")
        return {k: v for k, v in table.items() if k in known and k not in settings.SECRET_KEYS}

    def _values(self, table: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        yield from table.items()
        others = self._data.glob(f"{contents.PEOPLE_FOLDERS}/*/{contents.CHOICES}")
        for path in (self._data / contents.CHOICES, *others):
            yield from load_choices(path).ever_chosen().items()

    def _name_of(self, path: Path) -> str:
        if path.is_relative_to(self._data):
            parts = path.relative_to(self._data).parts
            is_loose = parts[:1] == (contents.SESSIONS,) and not is_session(
                self._data.joinpath(*parts[:2])
            )
            if parts and contents.is_kept(parts[0]) and not is_loose:
                return "/".join(parts)
        return "/".join((contents.ELSEWHERE, *path.parts[1:]))

    def _sessions(self) -> Iterator[bytes]:
        """A link to a session's folder is followed, as the list of sessions follows it."""
        for name in self._names_in(self._data / contents.SESSIONS):
            folder = self._data / contents.SESSIONS / name
            if is_locked(folder):
                self._leave_out(folder, "the session was still running")
            elif is_session(folder):
                self.sessions += 1
                yield from self._folder(folder, f"{contents.SESSIONS}/{name}")
            elif os.path.isdir(folder):  # noqa: PTH112 - Path's raises if it may not look
                # It may be a session that has lost its header.
                yield from self._tree(folder, f"{contents.SESSIONS}/{name}")
            else:
                self._leave_out(folder, "it is not a session")

    def _folder(self, folder: Path, name: str) -> Iterator[bytes]:
        # It is listed again, since results may have taken the raw signal's place meanwhile.
        done: set[str] = set()
        while fresh := [each for each in self._names_in(folder) if each not in done]:
            done.update(fresh)
            for each in fresh:
                yield from self._tree(folder / each, f"{name}/{each}")

    def _tree(self, path: Path, name: str = "") -> Iterator[bytes]:
        name = name or path.name
        if os.path.islink(path):  # noqa: PTH114 - Path's raises if it may not look
            self._leave_out(path, "it is a link")
        elif os.path.isdir(path):  # noqa: PTH112
            yield from self._folder(path, name)
        elif os.path.lexists(path) or not os.access(path.parent, os.X_OK):
            yield from self._file(path, name)

    def _file(self, path: Path, name: str = "") -> Iterator[bytes]:
        name = name or self._name_of(path)
        is_unicode = name.encode(errors="replace").decode() == name
        if "\\" in name or contents.leads_outside(name) or not is_unicode:
            self._leave_out(path, "a zip file cannot hold its name")
            return
        try:
            file = open_plain(path)
        except OSError as error:
            self._leave_out(path, error.strerror)
        except MelodriveError:
            self._leave_out(path, "it is not a plain file")
        else:
            with file:
                status = os.fstat(file.fileno())
                pieces = self._read(file, path, status.st_size)
                yield from self._zip.member(name, pieces, status.st_size, status.st_mtime)

    def _read(self, file: BinaryIO, path: Path, left_bytes: int) -> Iterator[bytes]:
        """A card that is failing must still give up all that it can."""
        try:
            while piece := file.read(min(left_bytes, PIECE_BYTES)):
                left_bytes -= len(piece)
                yield piece
        except OSError as error:
            self._leave_out(f"The end of {path}", error.strerror)

    def _text(self, name: str, text: str) -> Iterator[bytes]:
        content = text.encode(errors="replace")
        return self._zip.member(name, [content], len(content), time.time())

    def _names_in(self, folder: Path) -> list[str]:
        try:
            names = os.listdir(folder)  # noqa: PTH208 - names take less memory than paths
        except OSError as error:
            if os.path.lexists(folder):
                self._leave_out(folder, error.strerror)
            return []
        return sorted(name for name in names if not contents.is_litter(name))

    def _leave_out(self, what: object, reason: str | None) -> None:
        self.left_out.append(printable(f"{what} is not in the backup: {reason}."))
