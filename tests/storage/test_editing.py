"""Two commands at once both have their way."""

import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from melodrive.storage import people
from melodrive.storage.folder import sessions_path
from melodrive.storage.notes import Notes, change_notes, load_notes
from melodrive.storage.stamping import stamp
from melodrive.study import deciding
from melodrive.study.decisions import load_decisions
from melodrive.study.design import load_study
from tests.support.history import FROZEN, save_session


@pytest.fixture
def at_once(monkeypatch):
    """On a slow card, each has read the document long before the other's write is done."""
    sync = os.fsync

    def run(*changes):
        monkeypatch.setattr(os, "fsync", lambda descriptor: time.sleep(0.05) or sync(descriptor))
        with ThreadPoolExecutor() as pool:
            return list(pool.map(lambda change: change(), changes))

    return run


def test_a_note_and_a_feeling(at_once):
    folder = save_session(sessions_path() / "s")
    at_once(
        lambda: change_notes(folder, {"note": "Rain"}), lambda: change_notes(folder, {"feeling": 4})
    )
    assert load_notes(folder) == Notes(feeling=4, note="Rain")


def test_two_new_people(at_once):
    at_once(lambda: people.add("Anna"), lambda: people.add("Ben"))
    assert {each.title for each in people.everyone()} == {"Me", "Anna", "Ben"}


def test_two_renames(at_once):
    me, anna = people.sitting(), people.add("Anna")
    at_once(lambda: people.rename(me, "Sam"), lambda: people.rename(anna, "Ann"))
    assert [each.title for each in people.everyone()] == ["Sam", "Ann"]


def test_two_sessions_numbers(at_once):
    sessions_path().mkdir(parents=True)

    def begin(name):
        return lambda: stamp(sessions_path() / name, sessions_path())["clock"]["number"]

    assert sorted(at_once(begin("a"), begin("b"))) == [1, 2]


def test_a_withdrawal_and_a_void(at_once, tmp_path):
    study = load_study(shutil.copytree(FROZEN / "study-v1", tmp_path / "study") / "study.toml")
    at_once(
        lambda: deciding.withdraw(study, "P1", "Moved away"),
        lambda: deciding.void(study, "P2", 1, "Noise"),
    )
    decisions = load_decisions(study)
    assert list(decisions.withdrawn) == ["P1"]
    assert list(decisions.voided) == ["P2_01"]
