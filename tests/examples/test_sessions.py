import re
import runpy
import sys
import tomllib
from itertools import chain
from pathlib import Path

import edfio
import numpy as np
import pytest
import soundfile
from packaging.requirements import Requirement

import melodrive
from tests.support import eeg, write_csv

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def example(tmp_path, monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def test_from_array(example):
    assert example("from_array.py") == "Alpha peak at 10 Hz; 100% usable\n"


def test_own_source(example):
    times = re.findall(r"(\d+) s: volume [01]\.\d\d", example("own_source.py"))
    # Eight seconds of fitting, thirty of calibration, and four for the index's window.
    assert list(map(int, times)) == list(range(42, 61))


def test_follow_events(example, tmp_path):
    signal_uv = eeg(35)[0]
    signal_uv[20 * 250 : 21 * 250] *= 100
    signals = [edfio.EdfSignal(signal_uv, 250, label="P3", physical_dimension="uV")]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(15, None, "bell")]).write(
        tmp_path / "a.edf"
    )
    shown = example("follow_events.py", "a.edf")
    for line in ("10 s: session", "15 s: marker bell", "21 s: poor signal", "Ending: completed"):
        assert line in shown
    # A sine of 10 uV has 50 uV², and the noise adds a little.
    assert 50 < np.median(list(map(int, re.findall(r"alpha (\d+)", shown)))) < 70


def test_sound_and_folder(example, tmp_path):
    assert example("sound_and_folder.py").startswith("The session completed")
    assert soundfile.read(tmp_path / "heard.wav")[0].std() > 0.01
    assert melodrive.read(tmp_path / "session").channels == ("P3", "P4")


def test_own_index(example, tmp_path):
    signal_uv = eeg(45)
    signal_uv[:, 30 * 250 :] += 12 * np.sin(2 * np.pi * 6 * np.arange(15 * 250) / 250)
    shown = example("own_index.py", write_csv(tmp_path / "eeg.csv", signal_uv), "heard.wav")
    assert shown in ("Rewarded for 14 of 15 s\n", "Rewarded for 15 of 15 s\n")
    assert soundfile.info(tmp_path / "heard.wav").duration > 45


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_an_example_imports_only_what_an_install_brings(path):
    project = tomllib.loads((EXAMPLES.parent / "pyproject.toml").read_text())["project"]
    extras = [each for name, each in project["optional-dependencies"].items() if name != "dev"]
    installed = {Requirement(each).name for each in chain(project["dependencies"], *extras)}
    imported = set(re.findall(r"^(?:import|from) (\w+)", path.read_text(), re.MULTILINE))
    assert imported - sys.stdlib_module_names <= installed
