import pytest

import melodrive
from melodrive.session.programs.toml_file import load_program
from melodrive.study.next_session import check_likeness
from tests.support import eeg


def test_a_donor_that_was_shaped_otherwise_is_refused(tmp_path):
    restless = tmp_path / "restless.toml"
    restless.write_text(
        'index = "relative"\nreward_rate = 0.65\nshaping = "sitting"\n'
        'block = [{kind = "calibration", seconds = 5}, {kind = "training"}]'
    )
    settings = melodrive.Settings(program=restless)
    melodrive.run(melodrive.Array(eeg(8), 250, ["P3", "P4"]), settings, out=tmp_path / "donor")
    check_likeness(tmp_path / "donor", settings, load_program(str(restless)))
    with pytest.raises(melodrive.MelodriveError, match="another shaping"):
        check_likeness(tmp_path / "donor", melodrive.Settings(), load_program("relax"))
