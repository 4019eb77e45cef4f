import errno
import itertools
import json
import random
import shutil
import stat
import struct
import zipfile
from pathlib import Path

import pytest

from melodrive import settings
from melodrive.appliance.configuration import change
from melodrive.errors import MelodriveError
from melodrive.storage import people
from melodrive.storage.backup.staging import staging_in
from melodrive.storage.folder import data_path, sessions_path
from tests.support.backups import (
    FROZEN,
    backed_up,
    members_of,
    new_card,
    owners,
    repacked,
    restore,
    session,
    stored,
)

FUZZ_ROUNDS = 30


@pytest.fixture
def backup(tmp_path):
    """Of another card than the one that is left in place."""
    session("a")
    session("b", people.add("Ben"))
    change(settings.default_path(), {"max_level": 0.5})
    path = backed_up(tmp_path)
    new_card()
    session("c", people.add("Carl"))
    return path


def refused(path, words):
    before = stored()
    with pytest.raises(MelodriveError, match=words):
        restore(path)
    assert stored() == before


def test_a_path_that_leads_outside_is_refused(backup, tmp_path):
    members = members_of(backup)
    for name in ("../x", "sessions/a/../../../x", "sessions\\..\\..\\x", "C:/x", f"{tmp_path}/x"):
        refused(repacked(backup, members | {name: b"x"}), "leads outside")


def test_a_link_in_the_zip_is_refused(backup):
    link = zipfile.ZipInfo("sessions/a/link")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    refused(repacked(backup, members_of(backup) | {link: b".."}), "is a link")


def test_a_link_in_the_way_is_refused(backup, tmp_path):
    sessions_path().symlink_to(sessions_path().rename(tmp_path / "aside"))
    refused(backup, "sessions is a link")
    assert [each.name for each in (tmp_path / "aside").iterdir()] == ["c"]


def test_a_zip_that_needs_more_than_is_free_is_refused(backup, monkeypatch):
    repacked(backup, members_of(backup) | {"sessions/a/audio.wav": bytes(2_000_000)})
    usage = shutil.disk_usage(backup)._replace(free=51_000_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    refused(backup, "needs 52 MB, and 51 MB are free")


def test_a_zip_that_understates_a_size_is_refused(backup):
    repacked(backup, members_of(backup) | {"sessions/b/audio.wav": bytes(654_321)})
    backup.write_bytes(backup.read_bytes().replace(*(struct.pack("<I", x) for x in (654_321, 9))))
    refused(backup, "audio.wav is not as it was packed")


def test_a_name_that_was_damaged_in_the_list_of_files_is_noticed(backup):
    backup.write_bytes(b"b/capture.tsw".join(backup.read_bytes().rsplit(b"b/capture.tsv", 1)))
    refused(backup, "capture.tsw is not as it was packed")


def test_a_list_of_files_that_would_fill_the_memory_is_refused(backup, monkeypatch):
    monkeypatch.setattr("melodrive.storage.backup.zip_reader._LONGEST_LIST_BYTES", 100)
    refused(backup, "too many files")


def test_what_is_no_backup_or_half_of_one_or_too_new_is_refused(backup):
    whole, members = backup.read_bytes(), members_of(backup)
    for content, words in ((b"", "not a zip file"), (whole[:900], "its end is missing")):
        backup.write_bytes(content)
        refused(backup, words)
    refused(backup.parent, "is a folder")
    refused(FROZEN / "session-v3.zip", "not a backup")
    refused(repacked(backup, members | {"./sessions/a/capture.tsv": b""}), "more than once")
    twice = {f"{top}/{name}": content for top in "12" for name, content in members.items()}
    refused(repacked(backup, twice), "several backups")
    manifest = json.dumps({"format": "melodrive-backup", "version": 2})
    refused(repacked(backup, {"melodrive-backup.json": manifest}), "Upgrade melodrive")


def test_a_second_restore_does_not_disturb_a_running_one(backup):
    with staging_in(data_path()) as staging:
        staging.add("own.model", [b"draft"])
        refused(backup, "Another restore is running")


def test_a_failure_at_any_move_takes_back_the_earlier_ones(backup, monkeypatch):
    real, before = Path.replace, stored()
    for failing in itertools.count():
        moves = itertools.count()

        def replace(path, target, failing=failing, moves=moves):
            if next(moves) == failing:
                raise OSError(errno.ENOSPC, "No space left on device")
            return real(path, target)

        monkeypatch.setattr(Path, "replace", replace)
        try:
            restore(backup)
            break
        except MelodriveError as error:
            assert error.remedy == "Free some disk space"  # noqa: PT017
        assert stored() == before
    assert failing == 4
    assert owners() == {"a": "Me", "b": "Ben", "c": "Carl"}


def mutated(content, chance):
    spoilt = bytearray(content)
    for _ in range(chance.choice((1, 2, 8))):
        at = chance.randrange(len(spoilt))
        spoilt[at : at + chance.choice((1, 1, 4))] = chance.choice(
            (chance.randbytes(1), chance.randbytes(1), b"\xff" * 4, bytes(4))
        )
    return bytes(spoilt)


def reshaped(value, chance):
    if isinstance(value, dict) and value and chance.random() < 0.8:
        key = chance.choice(sorted(value))
        return value | {key: reshaped(value[key], chance)}
    if isinstance(value, list) and value and chance.random() < 0.8:
        return [*value[1:], reshaped(value[0], chance)]
    return chance.choice((None, True, 1, -1e308, "", "1", "../x", "\0\ud800", [], [[1]], {"a": 1}))


def test_a_spoilt_backup_is_restored_or_refused_with_no_change(tmp_path):
    whole, members = (FROZEN / "backup-v1.zip").read_bytes(), members_of(FROZEN / "backup-v1.zip")
    path, refusals = tmp_path / "spoilt.zip", 0
    for seed in range(FUZZ_ROUNDS):
        chance = random.Random(seed)
        if seed % 3 == 0:
            path.write_bytes(mutated(whole, chance))
        elif seed % 3 == 1:
            name = chance.choice(sorted(x for x in members if members[x]))
            repacked(path, members | {name: mutated(members[name], chance)})
        else:
            name = chance.choice(sorted(x for x in members if x.endswith((".json", ".model"))))
            repacked(
                path, members | {name: json.dumps(reshaped(json.loads(members[name]), chance))}
            )
        new_card()
        try:
            restore(path)
        except MelodriveError:
            refusals += 1
            assert stored() == {}, seed
        else:
            after = stored()
            assert owners().keys() == {x.name for x in sessions_path().glob("*")}, seed
            restore(path)
            assert stored() == after, seed
    assert 0 < refusals < FUZZ_ROUNDS
