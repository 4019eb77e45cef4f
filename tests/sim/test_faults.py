import pytest

from melodrive.errors import MelodriveError
from melodrive.sim.faults import Faults


def test_shares_and_repeated_times():
    faults = Faults.parse("drop=0.02, disconnect=40,stall=5,disconnect=9")
    assert faults.drop == 0.02
    assert faults.schedule() == [(5, "stall"), (9, "disconnect"), (40, "disconnect")]


@pytest.mark.parametrize("text", ["dorp=0.1", "drop", "drop=2", "drop=nan", "stall=-1"])
def test_a_bad_fault_is_named(text):
    with pytest.raises(MelodriveError, match=text.partition("=")[0]):
        Faults.parse(text)
