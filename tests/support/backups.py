"""Boxes to back up and to restore to."""

import json
import shutil
import zipfile

from melodrive import settings
from melodrive.appliance.configuration import change
from melodrive.storage import people
from melodrive.storage.backup import backup_chunks
from melodrive.storage.backup.restoring import restore_backup
from melodrive.storage.editing import LOCK_NAME
from melodrive.storage.folder import data_path, sessions_path
from melodrive.storage.history import history
from tests.support.manual import ROOT

FROZEN = ROOT / "tests/frozen"


def session(name, person=None, *, signal=None, **header):
    """A folder with the files that tell sessions apart. The signal is its name, if not given."""
    folder = sessions_path() / name
    folder.mkdir(parents=True)
    header = {"version": 3, "started": "2026-01-01T08:00:00+00:00", "source": "headset", **header}
    (folder / "session.json").write_text(json.dumps(header | {"person": person and person.id}))
    (folder / "events.jsonl").write_text('{"event": "summary", "t": 60}\n')
    (folder / "capture.tsv").write_text(signal or name)
    return folder


def backed_up(folder):
    path = folder / "backup.zip"
    path.write_bytes(b"".join(backup_chunks()))
    return path


def new_card():
    for folder in (data_path(), settings.default_path().parent):
        shutil.rmtree(folder, ignore_errors=True)


def restore(path):
    return "\n".join(restore_backup(path, change))


def stored():
    """Every file of the box, with its content."""
    paths = [*data_path().rglob("*"), settings.default_path()]
    return {each: each.read_bytes() for each in paths if each.is_file() and each.name != LOCK_NAME}


def owners():
    names = {each.id: each.title for each in people.everyone()}
    return {each.folder.name: names.get(each.person_id) for each in history(sessions_path())}


def members_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def repacked(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path
