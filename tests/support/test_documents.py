"""Every reader of TOML or JSON keeps to the same limits."""

import json
import os
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from melodrive import settings
from melodrive.appliance import configuration
from melodrive.audio.scene import load_scene
from melodrive.box.state import Box
from melodrive.errors import MelodriveError
from melodrive.files.session_folder.saved import load_session
from melodrive.files.vendor_json.vendor_recording import read_vendor_json
from melodrive.inputs.recording import ReadOptions
from melodrive.learn.body import model as body_model
from melodrive.learn.model import load_model
from melodrive.session.programs.toml_file import load_program, program_text
from melodrive.storage import paired
from melodrive.storage.choices import load_choices
from melodrive.storage.folder import data_path
from melodrive.storage.seal import unsealed
from melodrive.storage.upload import outbox
from melodrive.study.answers import load_answers
from melodrive.study.design import load_study
from melodrive.views.web.page import Page

DEEP = "[" * 2000 + "]" * 2000
TOML_READERS = {
    "settings.toml": settings.load,
    "edited.toml": lambda path: configuration.change(path, {"notch": 50}),
    "program.toml": lambda path: load_program(str(path)),
    "scene.toml": lambda path: load_scene(str(path)),
    "study.toml": load_study,
}
JSON_READERS = {
    "model.json": load_model,
    "body.json": body_model.load,
    "headset.json": lambda _: paired.recall(),
    "answers.json": lambda path: load_answers(path.parent),
    "stream.json": lambda path: load_session(path.parent),
    "calibration.json": lambda path: load_session(path.parent),
}
READERS = TOML_READERS | JSON_READERS
VALUES = {
    "deep": (DEEP, "nested"),
    "just too deep": ("[" * 65 + "]" * 65, "nested"),
    "beyond a float": ("9" * 400, "digits"),
    "beyond Python": ("9" * 5000, "digits"),
}


@pytest.fixture
def folder():
    data_path().mkdir(parents=True, exist_ok=True)
    (data_path() / "session.json").write_text('{"version": 3}')
    return data_path()


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize("kind", VALUES)
def test_a_value_over_a_limit_is_refused(folder, name, kind):
    value, words = VALUES[kind]
    (folder / name).write_text(f"a = {value}" if name in TOML_READERS else f'{{"a": {value}}}')
    with pytest.raises(MelodriveError, match=f"{name}.*{words}"):
        READERS[name](folder / name)


@pytest.mark.parametrize("name", READERS)
def test_a_huge_file_is_refused(folder, name):
    with (folder / name).open("wb") as file:
        file.truncate(17 << 20)
    with pytest.raises(MelodriveError, match=f"{name} is too large.* MiB"):
        READERS[name](folder / name)


@pytest.mark.parametrize("name", [*READERS, "events.jsonl", "sealed.txt"])
@pytest.mark.parametrize("make", [os.mkfifo, lambda path: path.symlink_to("/dev/zero")])
def test_an_endless_file_is_refused(folder, monkeypatch, name, make):
    monkeypatch.setattr("melodrive.support.documents.WRITER_WAIT_S", 0)
    others = {
        "events.jsonl": lambda _: load_session(folder),
        "sealed.txt": lambda _: unsealed(folder, bytes(32)),
    }
    make(folder / name)
    with pytest.raises(MelodriveError, match=r" is (not a plain file|too large|a pipe)"):
        (READERS | others)[name](folder / name)


def test_settings_can_come_from_a_pipe_or_from_nowhere():
    reading, writing = os.pipe()
    os.write(writing, b"notch = 50")
    os.close(writing)
    assert settings.load(Path(f"/dev/fd/{reading}")).notch == 50
    os.close(reading)
    assert settings.load(Path(os.devnull)) == settings.Settings()


def test_a_pipe_that_stays_silent_is_given_up(monkeypatch):
    monkeypatch.setattr("melodrive.support.documents.WRITER_WAIT_S", 0)
    monkeypatch.setattr("melodrive.support.documents.PIPE_WAIT_S", 0)
    reading, writing = os.pipe()
    with pytest.raises(MelodriveError, match="did not end"):
        settings.load(Path(f"/dev/fd/{reading}"))
    os.close(reading)
    os.close(writing)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        pytest.param("a" + ".a" * 3000 + " = 1", "nested", id="dotted key"),
        pytest.param("[a" + ' . "a"' * 3000 + "]", "nested", id="header"),
        pytest.param("notch = 0x" + "f" * 5000, "digits", id="hexadecimal"),
    ],
)
def test_tomls_other_ways_over_a_limit(tmp_path, text, words):
    (path := tmp_path / "a.toml").write_text(text)
    with pytest.raises(MelodriveError, match=words):
        settings.load(path)


def test_text_and_comments_are_not_nesting(tmp_path):
    name = "a." * 100 + "[" * 100
    (path := tmp_path / "a.toml").write_text(f"# {name}\nscene = '''\n{name}'''\ndevice = '{name}'")
    assert settings.load(path).scene == name


@pytest.mark.parametrize("kind", VALUES)
def test_what_is_forgiven_when_damaged_is_forgiven_over_a_limit(folder, kind):
    value = VALUES[kind][0]
    lines = [f'{{"event": "marker", "t": 1, "text": {each}}}\n' for each in (value, '"kept"')]
    (folder / "events.jsonl").write_text("".join(lines))
    assert [each.text for each in load_session(folder).events] == ["kept"]
    chosen = f'{{"duration": {{"value": {value}, "over": null}}}}'
    (folder / "choices.json").write_text(f'{{"version": 1, "loudness": 0, "chosen": {chosen}}}')
    with capture_logs() as logs:
        assert load_choices(folder / "choices.json").loudness == 1
    assert len(logs) == 1
    (outbox.outbox_path() / "item").mkdir(parents=True)
    (outbox.outbox_path() / "item" / outbox.LABEL).write_text(value)
    assert not outbox.waiting("anywhere")
    assert "does not know" in Page(Box()).obey(value)


@pytest.mark.parametrize(
    ("value", "words"), [(DEEP, "cannot be read"), ("9" * 5000, "digits")], ids=len
)
def test_the_vendors_json_has_the_limits_too(tmp_path, value, words):
    content = f'{{"header": {{"sampRate": 250}}, "recording": {{"channelData": [[{value}]]}}}}'
    (path := tmp_path / "a.json").write_text(content)
    with pytest.raises(MelodriveError, match=words):
        read_vendor_json(path, ReadOptions())


def test_the_vendors_json_is_refused_unread_if_it_is_huge(tmp_path):
    with (path := tmp_path / "a.json").open("w") as file:
        file.write('{"header": {}}' + " " * 100_000)
        file.truncate(201_000_000)
    with pytest.raises(MelodriveError, match="limit for JSON is 200 MB"):
        read_vendor_json(path, ReadOptions())


def test_typed_settings_have_the_limits_too():
    with pytest.raises(MelodriveError, match="nested"):
        configuration.parse("channels", DEEP)
    with pytest.raises(MelodriveError, match="duration"):
        settings.Settings(duration=10**400)


def speeches(path, *texts, repeat=1):
    blocks = (
        f'[[block]]\nkind = "speech"\nrepeat = {repeat}\nwords = {json.dumps(x)}' for x in texts
    )
    path.write_text("\n".join(blocks))
    return str(path)


@pytest.mark.parametrize(
    ("lengths", "repeat", "words"),
    [
        ([30_001], 1, "block 1, words has 30,001 characters.*30,000"),
        (range(29_000, 29_004), 1, "116,006 characters.*100,000"),
        ([2000], 1000, "written out"),
    ],
)
def test_too_many_words_are_refused(tmp_path, lengths, repeat, words):
    with pytest.raises(MelodriveError, match=words):
        load_program(
            speeches(tmp_path / "a.toml", *("a" * each for each in lengths), repeat=repeat)
        )


def test_a_thousand_speeches_written_out_still_open(tmp_path):
    program = load_program(speeches(tmp_path / "a.toml", "Breathe. " * 100, repeat=1000))
    (tmp_path / "b.toml").write_text(program_text(program))
    assert load_program(str(tmp_path / "b.toml")) == program


REST = '[[block]]\nkind = "calibration"\nseconds = 5\n'
BAND = f'{REST}[[band]]\nname = "a"\naim = "stay down"\n'
LAYER = '[[layer]]\nrole = "reward"\nfiles = ["a.wav"]\n'


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("settings.toml", 'reward_rate = "0.65"'),
        ("settings.toml", 'notch = "50"'),
        ("settings.toml", 'voice = "False"'),
        ("program.toml", f'reward_rate = "0.65"\n{REST}'),
        ("program.toml", f'{REST}patient = "true"'),
        ("program.toml", f'{REST}repeat = "2"'),
        ("program.toml", f'{BAND}hz = [4, "8"]'),
        ("program.toml", f'{BAND}hz = "[4, 8]"'),
        ("program.toml", f'{BAND}hz = [4, 8]\nlimit = "2.5"'),
        ("scene.toml", 'version = "2"'),
        ("scene.toml", 'entry_s = "3"'),
        ("scene.toml", f'{LAYER}gain_db = "-6"'),
        ("scene.toml", f'{LAYER}bloom = ["0.5", "0.8"]'),
        ("scene.toml", f'{LAYER}play = "phrases"\ngap_s = ["1", "6"]'),
        ("study.toml", 'seed = 1\nparticipants = ["P1"]\nsessions = "2"'),
    ],
)
def test_a_quoted_number_or_truth_is_told_of_its_quotes(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    with pytest.raises(MelodriveError) as raised:
        READERS[name](tmp_path / name)
    assert raised.value.remedy.endswith(", without quotes")


def test_quotes_are_not_blamed_where_there_are_none_and_times_may_have_them():
    assert settings.Settings(duration="600") == settings.Settings(duration="10m")
    for key, typed in (("voice", "1"), ("notch", "true"), ("max_level", "loud")):
        with pytest.raises(MelodriveError) as raised:
            configuration.parse(key, typed)
        assert "quotes" not in raised.value.remedy
