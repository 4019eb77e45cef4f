import shutil
import zipfile

import pytest

from melodrive import Settings
from melodrive.errors import MelodriveError
from melodrive.storage import library, people
from melodrive.storage.library import Shelf
from tests.audio.listening import write_tone
from tests.support import cli
from tests.support.box import frame_of, service_box, tap


@pytest.fixture
def add(tmp_path, monkeypatch):
    monkeypatch.setattr(library, "_SPARE_BYTES", 0)
    tone = write_tone(tmp_path / "tone.wav", 440).read_bytes()

    def add(name, content=tone, shelf=Shelf.MUSIC, size_bytes=None):
        with library.adding(shelf, name, size_bytes or len(content)) as draft:
            draft.write(content)
            draft.flush()
            library.check_is_sound(draft, name)

    return add


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("../../x.WAV", "-..-x.WAV"),
        (".wav", "Untitled.wav"),
        ("é" * 300 + ".wav", "é" * 100 + ".wav"),
    ],
)
def test_any_name_stays_on_its_shelf(add, name, kept):
    add(name)
    assert library.files_on(Shelf.MUSIC) == [library.folder_of(Shelf.MUSIC) / kept]


def test_what_is_refused_leaves_nothing_behind(add, tmp_path, monkeypatch):
    add("Rain.wav")
    for arguments, cause in (
        ({"name": "rain.mp3"}, "in the library already"),
        ({"name": "scene.toml"}, "not a sound file"),
        ({"name": "a.mp3", "content": b"<html>" * 999}, "^a.mp3 is damaged or is not sound"),
        ({"name": "a.wav", "size_bytes": 501_000_000}, "the limit is 500"),
    ):
        with pytest.raises(MelodriveError, match=cause):
            add(**arguments)
    monkeypatch.setattr(library, "_SPARE_BYTES", shutil.disk_usage(tmp_path).total)
    with pytest.raises(MelodriveError, match="too little room"):
        add("a.wav")
    assert [each.name for each in library.folder_of(Shelf.MUSIC).iterdir()] == ["Rain.wav"]


def choose(box, menu, title):
    (key,) = (x["key"] for x in frame_of(box)["menus"][menu]["options"] if x["title"] == title)
    assert not tap(box, menu, key)
    return key


def test_a_deleted_file_is_nobodys_choice_any_more(add):
    add("my rain-song.wav")
    add("Talk.wav", shelf=Shelf.GUIDES)
    box = service_box()
    keys = choose(box, "scene", "my rain-song"), choose(box, "guide", "Talk")
    me, chosen = box.menus.person, box.menus.settings
    assert (chosen.scene, chosen.guide) == tuple(str(library.files_on(x)[0]) for x in Shelf)
    box.menus.seat(people.add("Anna"))
    assert box.menus.settings == Settings()
    assert not any(tap(box, "delete_sound", key) for key in keys)
    box.menus.seat(me)
    assert box.menus.settings == Settings()
    assert "no longer in the library" in tap(box, "delete_sound", keys[0])


def test_a_backup_holds_the_chosen_files_alone_and_says_so(add, tmp_path):
    for name in ("One.wav", "Two.wav"):
        add(name)
    box = service_box()
    choose(box, "scene", "Two")
    box.menus.kept.save()
    outcome = cli("backup", tmp_path / "b.zip")
    assert "The library of sounds is not in the backup" in outcome.stdout + outcome.stderr
    with zipfile.ZipFile(tmp_path / "b.zip") as backup:
        assert [x.rpartition("/")[2] for x in backup.namelist() if ".wav" in x] == ["Two.wav"]
    shutil.rmtree(library.folder_of(Shelf.MUSIC).parents[1])
    assert cli("restore", tmp_path / "b.zip").status == 0
    assert "/restored/" in service_box().menus.scene


def test_no_end_is_offered_only_where_a_program_can_do_without():
    box = service_box()
    choose(box, "length", "Until I stop")
    for program, duration in (("find-pace", None), ("sleep", None), ("breathe", "open")):
        tap(box, "program", program)
        titles = [each["title"] for each in frame_of(box)["menus"]["length"]["options"]]
        assert (box.menus.settings.duration, "Until I stop" in titles) == (duration, bool(duration))
