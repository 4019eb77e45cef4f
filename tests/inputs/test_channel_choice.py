from pathlib import Path

import pytest
from structlog.testing import capture_logs

from melodrive.inputs.channel_choice import Signal, choose
from melodrive.inputs.recording import ReadOptions


def chosen(*described):
    signals = [Signal(at, *each) for at, each in enumerate(described)]
    return choose(Path("a"), signals, ReadOptions())


def test_what_is_recorded_beside_eeg_is_not_eeg():
    others = (
        "EQ.AF3,EQ.OVERALL,MOT.Q0,PM.Focus.Scaled,CQ.O1,CQ_O1,POW.O1.BetaL,EEG.RawCq,FE.BlinkWink,"
        "POL DC01,POL $A1,POL X1,LOC,EEG ROC-REF,E1-M2,L Leg,RLEG+,AIRFLOW,Flow,SNORE,Chin1-Chin2,"
        "THOR RES,ABDO,SaO2,EtCO2,PHOTIC-REF,-,."
    )
    labels = ["EEG.O1", "EEG P3-Pz", "E12", "Left ear", *others.split(",")]
    assert chosen(*((label, "uV") for label in labels)).names == ("O1", "P3", "E12", "Left ear")


@pytest.mark.parametrize("unit", ["\x83\xcaV", "ÂµV", "Î¼V", "æV", "?V", "uVolt", "microV", "UV"])
def test_microvolts_in_any_spelling(unit):
    assert chosen(("P3", unit), ("P4", "mV")).units == ("uV", "mV")


def test_a_named_electrode_is_read_or_its_absence_is_told():
    with capture_logs() as logs:
        choice = chosen(("P3", "xV"), ("P4", "uV"), ("O2", "%"), ("O1", "uV", False), ("X", "odd"))
    assert (choice.names, choice.units) == (("P3", "P4"), (None, "uV"))
    assert "Left out O2, O1" in logs[0]["event"]
    assert chosen(("P3", "counts"), ("X", "mV")).names == ("P3", "X")
