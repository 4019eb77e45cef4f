import runpy
import sys
from pathlib import Path
from statistics import mean

import numpy as np

from tests.support import eeg, events_of, named, write_csv

EXAMPLE = Path(__file__).parents[2] / "examples" / "load_session.py"


def test_a_saved_session_with_a_gap_opens_in_mne(tmp_path, monkeypatch, capsys):
    signal_uv = eeg(30) / 4 + 20 * np.sin(2 * np.pi * 9 * np.arange(7500) / 250)
    signal_uv[:, 6000:6050] = np.nan
    source, folder = write_csv(tmp_path / "in.csv", signal_uv), tmp_path / "session"
    events = events_of(tmp_path, "replay", source, "--calibration-seconds", 8, "--out", folder)
    volumes = [each["volume"] for each in named(events, "feedback")]
    monkeypatch.setattr(sys, "argv", [str(EXAMPLE), str(folder)])
    runpy.run_path(str(EXAMPLE))
    printed = capsys.readouterr().out
    assert f"Mean volume of {len(volumes)} updates: {mean(volumes):.2f}" in printed
    assert "phase calibration" in printed
    assert "BAD_loss" in printed
    assert "Alpha peak: 9 Hz" in printed
