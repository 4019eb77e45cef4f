from contextlib import nullcontext, suppress

import pytest
from structlog.testing import capture_logs

from melodrive import Array
from melodrive.appliance.fallbacks import ForgivingSettings, session_folder, with_fallbacks
from melodrive.audio.process import OutputError
from melodrive.ble.errors import LinkError
from melodrive.engine.outputs import Outputs
from melodrive.engine.session import Session
from melodrive.errors import MelodriveError
from melodrive.settings import Settings
from melodrive.storage.choices import Choices
from melodrive.views.web.menus import Menus
from tests.support import eeg


def test_a_bad_file_keeps_its_good_keys_and_warns_once(tmp_path):
    path = tmp_path / "settings.toml"
    path.write_text('max_level = 0.2\nduration = "long"\ncolour = 1')
    file = ForgivingSettings(path)
    with capture_logs() as logs:
        assert file.read() == file.read() == Settings(max_level=0.2)
    assert len(logs) == 1
    path.write_text("max_level = = 0.3")
    assert file.read() == Settings(max_level=0.2)
    path.write_text("duration = 60")
    assert file.read() == Settings(duration=60)


def test_a_data_folder_that_cannot_be_made_means_no_recording(private_home):
    (private_home / "data").touch()
    told = []
    assert session_folder(told.append) is None
    assert "not recorded" in told[0]


async def held(settings, error=None):
    """Return the settings of each try, and what the owner was told."""
    tried, told = [], []

    async def hold(settings):
        tried.append(settings)
        if error:
            raise error
        return await Session(Array(eeg(40), 250, ["P3", "P4"]), settings, Outputs()).run()

    with suppress(type(error)) if error else nullcontext():
        await with_fallbacks(hold, settings, told.append)
    return tried, told


@pytest.mark.parametrize(
    "error", [MelodriveError("No EEG came over OSC", "Start the app"), LinkError("Timed out")]
)
async def test_a_failure_that_no_setting_caused_costs_no_setting(error):
    settings = Settings(program="relax", channels=("P3",), audio="DAC")
    assert await held(settings, error) == ([settings], [])


async def test_a_missing_output_gives_way_to_any_other():
    tried, _ = await held(Settings(program="relax", audio="DAC"), OutputError("No DAC", "Plug in"))
    assert tried == [Settings(program="relax", audio="DAC"), Settings(program="relax")]


@pytest.mark.parametrize("fault", [{"channels": ("Cz",)}, {"model": "gone"}, {"index": "bands"}])
async def test_only_the_setting_at_fault_is_given_up(fault):
    tried, told = await held(Settings(program="relax", max_level=0.2, **fault))
    assert tried[1:] == [Settings(program="relax", max_level=0.2)]
    assert len(told) == 1


async def test_a_typo_in_the_chosen_program_costs_the_program_alone(tmp_path):
    (path := tmp_path / "mine.toml").write_text("[[blok]]")
    menus = Menus(Choices())
    menus.adopt({"program": str(path), "duration": 5})
    tried, told = await held(menus.settings)
    assert tried[1:] == [Settings(duration=5)]
    assert "Change it to 'block'" in told[0]
