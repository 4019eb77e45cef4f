from pathlib import Path

import pytest

from melodrive import settings
from melodrive.errors import MelodriveError

FROZEN = Path(__file__).parent / "frozen/settings-v1.toml"
EXPECTED = settings.Settings(
    calibration_seconds=20,
    duration=900,
    channels=("P3",),
    notch=50,
    noise_formula="february",
    scene="shore",
    max_level=0.5,
    device="melo_0123456789",
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_version_1_opens_however_it_was_saved(tmp_path, encoding):
    text = "# réglages\n" + FROZEN.read_text()
    (path := tmp_path / "settings.toml").write_text(text, encoding, newline="\r\n")
    assert settings.load(path) == EXPECTED


@pytest.mark.parametrize("value", [8642, "0.0.0.0:8642"])
def test_the_pages_address_is_a_number_or_text(value):
    assert settings.Settings(web=value).web == value


def test_the_users_own_file_is_found():
    assert settings.load() == settings.Settings()
    settings.default_path().parent.mkdir(parents=True)
    settings.default_path().write_bytes(FROZEN.read_bytes())
    assert settings.load() == EXPECTED


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("duraton = 5", "'duraton'. Change it to 'duration'"),
        ("notch = 55", "0, 50, 60"),
        ("max_level = 3", "from 0.01 to 1"),
        ("duration = nan", "duration cannot be nan"),
        ("duration = true", "Give a number"),
        ("calibration_seconds = 7.5", "whole number"),
        ("channels = 3", "list of names"),
        ("scene = shore", "not valid TOML"),
        ("version = 2", "Upgrade"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, text, words):
    (path := tmp_path / "mine.toml").write_text(text)
    with pytest.raises(MelodriveError, match=r"mine\.toml") as raised:
        settings.load(path)
    assert words in str(raised.value)


def test_only_the_duration_can_be_open():
    assert settings.Settings(duration=" Open").duration == "open"
    with pytest.raises(MelodriveError, match="bell_interval cannot be 'open'"):
        settings.Settings(bell_interval="open")
