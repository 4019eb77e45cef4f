from pathlib import Path

import pytest

from melodrive.errors import MelodriveError
from melodrive.storage import paired

FROZEN = Path(__file__).parents[1] / "frozen/headset-v1.json"


def test_a_headset_is_remembered_privately_and_version_1_opens():
    assert paired.recall() is None
    paired.remember(paired.PairedHeadset("AA", "mine"))
    assert paired.recall() == paired.PairedHeadset("AA", "mine")
    assert paired.paired_path().stat().st_mode & 0o077 == 0
    paired.paired_path().write_bytes(FROZEN.read_bytes())
    assert paired.recall() == paired.PairedHeadset("F0:4D:45:4C:4F:01", "melo_0000000001")


def test_a_damaged_file_names_the_remedy():
    paired.remember(paired.PairedHeadset("AA", "mine"))
    paired.paired_path().write_text("{")
    with pytest.raises(MelodriveError, match="pair again"):
        paired.recall()
