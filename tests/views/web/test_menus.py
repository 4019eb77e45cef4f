import shutil
from pathlib import Path

import pytest

from melodrive import Settings
from melodrive.storage.choices import Choices
from melodrive.views.web.menus import Menus
from tests.appliance.helpers import in_background, until

FROZEN = Path(__file__).parents[2] / "frozen" / "choices-v1.json"


def menus_over(path=None, **settings):
    menus = Menus(Choices(path))
    menus.configure(Settings(**settings))
    return menus


def test_the_configured_scene_is_offered_without_its_path():
    menus = menus_over(scene="/music/my-garden")
    scenes = menus.describe()["scene"]
    assert scenes["options"][-1] == {"key": scenes["chosen"], "title": "My garden"}
    menus.choose("scene", "shore")
    assert menus.settings.scene == "shore"
    menus.choose("scene", scenes["chosen"])
    assert menus.settings.scene == "/music/my-garden"
    menus.configure(Settings(scene="Woodland-Stream"))
    assert menus.describe()["scene"]["chosen"] == "woodland-stream"


def test_difficulty_is_said_not_to_apply_to_a_program_that_needs_a_pulse():
    menus = menus_over(index="alpha")
    for program, applies in (("breathe", False), ("relax", True), ("find-pace", False)):
        menus.choose("program", program)
        assert ("does not apply" not in menus.describe()["difficulty"]["note"]) is applies


def chosen_titles(menus, *names):
    shown = [menus.describe()[name] for name in names]
    return [x["title"] for menu in shown for x in menu["options"] if x["key"] == menu["chosen"]]


@pytest.mark.parametrize(
    ("program", "titles"),
    [
        ("classic", ["10 minutes", "Fixed", "Evening rain", "Only at the end"]),
        ("deep", ["10 minutes", "Medium", "Tide and brook", "Only at the end"]),
        ("sleep", ["20 minutes", "Gentle", "Evening rain", "None"]),
    ],
)
def test_each_choice_shows_the_value_that_a_session_would_use(program, titles):
    menus = menus_over()
    menus.choose("program", program)
    assert chosen_titles(menus, "length", "difficulty", "scene", "bell") == titles


def test_every_program_has_a_sentence():
    programs = menus_over(program="/mine.toml").describe()["program"]["options"]
    assert [each["title"] for each in programs if not each.get("about")] == []


def test_a_program_s_own_scene_can_be_returned_to_and_does_not_outlast_it():
    menus = menus_over(program="deep")
    menus.choose("scene", "shore")
    assert "Tide and brook" in menus.describe()["scene"]["note"]
    menus.choose("scene", "tide-and-brook")
    assert (menus.scene, menus.describe()["scene"]["note"]) == ("tide-and-brook", "")
    menus.choose("program", "relax")
    assert menus.scene == "evening-rain"


async def test_choices_outlast_a_restart_until_the_settings_are_edited(tmp_path):
    path, configured = tmp_path / "choices.json", {"index": "alpha", "duration": 90}
    menus = menus_over(path, **configured)
    for menu, key in (("program", "relax"), ("length", "20"), ("difficulty", "hard")):
        assert menus.choose(menu, key)
    menus.choose("aim", "60")
    menus.choose("bell", "5")
    menus.set_loudness(0.4)
    async with in_background(menus.keep_saved()):
        await until(path.exists)
    again = menus_over(path, **configured)
    assert again.settings == Settings(
        program="relax", duration=1200, reward_rate=0.5, bell_interval=300
    )
    assert (again.choices.loudness, again.choices.weekly_aim_minutes) == (0.4, 60)
    assert menus_over(path, duration=300).settings.duration == 300


def test_version_1_is_read_and_can_set_nothing_that_the_page_does_not_offer(tmp_path):
    path = Path(shutil.copy(FROZEN, tmp_path))
    assert menus_over(path).settings == Settings(program="relax", duration=900, scene="shore")
    path.write_text(FROZEN.read_text().replace('"scene"', '"upload"'))
    assert menus_over(path).settings.upload is None


@pytest.mark.parametrize("damage", ["", "[]", FROZEN.read_text().replace("900", '"long"')])
def test_a_damaged_file_is_named_and_passed_over(tmp_path, capsys, damage):
    (tmp_path / "choices.json").write_text(damage)
    assert menus_over(tmp_path / "choices.json").settings == Settings()
    assert "choices.json cannot be read" in str(capsys.readouterr())
