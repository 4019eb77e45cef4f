import io
import os
import zipfile

from melodrive import settings
from melodrive.box import marks
from melodrive.storage.backup import backup_chunks
from melodrive.storage.dates.count import Count, count_path
from melodrive.storage.folder import data_path, sessions_path
from melodrive.storage.folder_lock import FolderLock
from tests.support.backups import session


def members():
    with zipfile.ZipFile(io.BytesIO(b"".join(backup_chunks()))) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_zipfile_reads_every_file_back_whatever_its_date_and_in_64_bits_too(monkeypatch):
    folder = session("café")
    os.utime(folder / "events.jsonl", (0, 0))
    os.utime(folder / "session.json", (5e9, 5e9))
    wanted = {f"sessions/café/{each.name}": each.read_bytes() for each in folder.iterdir()}
    assert wanted.items() <= members().items()
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 1000)
    assert wanted.items() <= members().items()


def test_no_secret_is_in_it_not_even_from_a_comment_a_slip_or_a_link():
    folder, path = session("a"), settings.default_path()
    path.parent.mkdir(parents=True)
    path.write_text(
        '# web_token = "hush1"\nweb_token = "hush2"\nupload = "https://u:hush3@localhost/"\n'
        'upload_token = "hush4"\nwebtoken = "hush5"\nmax_level = 0.5\n'
    )
    (folder / "link").symlink_to(path)
    (data_path() / "simulator-keys.json").write_text("hush6")
    found = members()
    assert found["settings.toml"] == b"max_level = 0.5\n"
    assert b"hush" not in b"".join(found.values())
    assert b"link is not in the backup: it is a link" in found["left-out.txt"]
    assert b"The setting upload is not in the backup" in found["left-out.txt"]


def test_what_holds_only_for_this_card_or_this_hour_is_not_in_it():
    """Two cards with one count would give two sessions one number."""
    session("a")
    names = set(members())
    count_path(sessions_path()).write_bytes(Count("card", 1).to_bytes())
    with marks.claiming_the_headset():
        marks.mark_bedtime()
    assert len(list(data_path().iterdir())) == 4
    assert set(members()) == names


def test_a_running_session_and_a_pipe_are_left_out_and_named():
    os.mkfifo(session("ended") / "pipe")
    lock = FolderLock(session("running"))
    lock.take()
    found = members()
    lock.release()
    assert {name.split("/")[1] for name in found if "/" in name} == {"ended"}
    assert b"running is not in the backup: the session was still running" in found["left-out.txt"]
    assert b"pipe is not in the backup" in found["left-out.txt"]


def test_results_that_replace_the_signal_during_the_backup_are_taken():
    folder = session("a")
    (folder / "audio.wav").write_bytes(os.urandom(300_000))
    chunks = backup_chunks()
    first = next(chunks)
    (folder / "signal-results.json").write_text("{}")
    (folder / "capture.tsv").unlink()
    with zipfile.ZipFile(io.BytesIO(first + b"".join(chunks))) as archive:
        assert "sessions/a/signal-results.json" in archive.namelist()


def test_closing_it_half_way_leaves_no_file_open():
    (session("a") / "audio.wav").write_bytes(os.urandom(300_000))
    before = len(os.listdir("/proc/self/fd"))  # noqa: PTH208
    chunks = backup_chunks()
    next(chunks)
    assert len(os.listdir("/proc/self/fd")) == before + 1  # noqa: PTH208
    chunks.close()
    assert len(os.listdir("/proc/self/fd")) == before  # noqa: PTH208
