"""`backup` and `restore` as processes, which can be killed, and a clone as Windows makes it."""

import os
import shutil
import signal
import subprocess
import sys
import zipfile

import pytest

from melodrive.storage.editing import LOCK_NAME
from melodrive.storage.folder import data_path, sessions_path
from tests.support import cli
from tests.support.backups import FROZEN, backed_up, new_card, restore, session, stored
from tests.support.manual import ROOT

MELODRIVE = (sys.executable, "-m", "melodrive")
# It sends itself the signal at an exact step, where a timer would need luck.
INTERRUPTED = """
import os, signal, sys
from melodrive.cli.main import main
# The tests themselves may run under nohup.
signal.signal(signal.SIGHUP, signal.SIG_DFL)
ending, step, marker = int(sys.argv.pop(1)), sys.argv.pop(1), sys.argv.pop(1)
def end_at(event, arguments):
    if event == step and str(arguments[0]).endswith(marker):
        os.kill(os.getpid(), ending)
sys.addaudithook(end_at)
main()
"""


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, **options).stdout


def test_the_sessions_of_every_release_come_back_byte_for_byte(tmp_path):
    for each in FROZEN.glob("session-v*"):
        if each.is_dir():
            shutil.copytree(each, sessions_path() / each.name)
        else:
            with zipfile.ZipFile(each) as archive:
                archive.extractall(sessions_path() / each.stem)
    before, listed = stored(), cli("sessions", "--json").stdout
    assert len(before) > 50
    run(*MELODRIVE, "backup", tmp_path / "all.zip")
    new_card()
    run(*MELODRIVE, "restore", tmp_path / "all.zip")
    assert stored() == before
    assert cli("sessions", "--json").stdout == listed


@pytest.mark.parametrize("ending", [signal.SIGHUP, signal.SIGKILL])
@pytest.mark.parametrize(
    ("step", "marker"), [("open", "b/events.jsonl"), ("os.rename", "new/sessions/b")]
)
def test_an_ended_restore_leaves_no_half_session_and_the_next_finishes(
    tmp_path, ending, step, marker
):
    session("a")
    session("b")
    path = backed_up(tmp_path)
    session("c")
    whole = stored()
    for name in "ab":
        shutil.rmtree(sessions_path() / name)
    before = stored()
    command = [sys.executable, "-c", INTERRUPTED, str(int(ending)), step, marker, "restore", path]
    assert subprocess.run(command).returncode in (-ending, 128 + ending)
    if ending == signal.SIGHUP:
        assert stored() == before
    assert {len(list(each.iterdir())) for each in sessions_path().iterdir()} == {3}
    restore(path)
    assert stored() == whole
    assert {each.name for each in data_path().iterdir()} == {"sessions", LOCK_NAME}


def test_a_clone_with_the_line_endings_of_windows_is_the_same_byte_for_byte(tmp_path):
    origin, clone = tmp_path / "origin", tmp_path / "clone"
    for name in ("scripts", "tests/frozen"):
        shutil.copytree(ROOT / name, origin / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in (".gitattributes", "constraints.txt"):
        shutil.copy(ROOT / name, origin)
    (origin / "tests/frozen/from-windows.csv").write_bytes(b"a\r\nb\r\n")
    files = [each.relative_to(origin) for each in origin.rglob("*") if each.is_file()]
    git = ("git", "-c", "core.autocrlf=true", "-c", "user.name=A", "-c", "user.email=a@localhost")
    alone = {"PATH": os.environ["PATH"], "GIT_CONFIG_NOSYSTEM": "1"}
    for words in (("init",), ("add", "."), ("commit", "-m", "All"), ("clone", ".", clone)):
        run(*git, *words, cwd=origin, env=alone)
    assert [x for x in files if (clone / x).read_bytes() != (origin / x).read_bytes()] == []
