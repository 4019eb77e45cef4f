"""A session that was cut off before its summary is reported as that summary would have had it."""

import re

import numpy as np
import pytest

import melodrive
from melodrive.views.report import render
from melodrive.views.report.charts import Stretch, best_stretch
from tests.support import eeg

TWO_ROUNDS = """
index = "alpha"
[[block]]
repeat = 2
blocks = [{kind = "calibration", seconds = 15}, {kind = "training", seconds = 70}]
"""


def two_calibrations(tmp_path):
    (tmp_path / "two.toml").write_text(TWO_ROUNDS)
    parts = ((15, 5), (70, 20), (15, 20), (70, 20))
    signal_uv = np.hstack([eeg(s, uv, seed=at) for at, (s, uv) in enumerate(parts)])
    return melodrive.Array(signal_uv, 250, ["P3", "P4"]), str(tmp_path / "two.toml")


def ears_that_fail(_):
    signal_uv = eeg(120, channels=3)
    signal_uv[:2, 70 * 250 :] = 1000
    return melodrive.Array(signal_uv, 250, ["TP9", "TP10", "AF7"]), "classic"


def a_handover(tmp_path):
    return ears_that_fail(tmp_path)[0], "relax"


def theta_that_rises(_):
    signal_uv = eeg(120)
    signal_uv[:, 30 * 250 :] += 15 * np.sin(2 * np.pi * 6 * np.arange(90 * 250) / 250)
    return melodrive.Array(signal_uv, 250, ["P3", "P4"]), "deep"


def result_in(page):
    heading = page[page.index("<h1>") : page.index("not a measure")]
    return heading, re.search(r'id="figures".*?</dl>', page, re.DOTALL)[0]


@pytest.mark.parametrize("case", [two_calibrations, ears_that_fail, a_handover, theta_that_rises])
def test_a_cut_off_session_has_the_result_of_its_summary(case, tmp_path):
    origin, program = case(tmp_path)
    melodrive.run(origin, melodrive.Settings(program=program), out=(folder := tmp_path / "s"))
    whole = render(folder)
    *lines, _summary = (folder / "events.jsonl").read_text().splitlines(keepends=True)
    (folder / "events.jsonl").write_text("".join(lines))
    assert result_in(render(folder)) == result_in(whole)


def test_the_chart_shows_the_training_after_each_calibration(tmp_path):
    origin, program = two_calibrations(tmp_path)
    melodrive.run(origin, melodrive.Settings(program=program), out=tmp_path / "s")
    line = re.search(r'class="line session" d="([^"]*)"', render(tmp_path / "s"))[1]
    assert line.count("M") == 2


def text_of(page):
    body = page[page.index("<body>") :]
    return " ".join(re.sub("<[^>]+>", " ", body).split())


def test_a_resting_wearer_reads_what_was_scored_and_what_to_mend(data, tmp_path):
    settings = melodrive.Settings(program="relax")
    melodrive.run(data / "muse-rest/p1_closed.csv.gz", settings, out=tmp_path / "s")
    text = text_of(page := render(tmp_path / "s"))
    assert not re.search("delta|sleep", text, re.IGNORECASE)
    # 8 to 12 Hz on an axis from 3 to 30.
    assert re.findall(r'class="zone" style="(.*?)">alpha', page) == ["left:18.52%;width:14.81%"]
    assert "One good electrode of TP9 and TP10 is enough" in text
    assert re.search(r"AF7 \(the left forehead\) .*AF8 .* gave little or nothing of use\. \w", text)


def test_the_best_stretch_and_what_was_heard_are_shown(tmp_path):
    signal_uv = np.hstack([eeg(130, 6), eeg(60, 14, seed=1), eeg(40, 6, seed=2)])
    events, settings = [], melodrive.Settings(program="relax")
    origin = melodrive.Array(signal_uv, 250, ["P3", "P4"])
    melodrive.run(origin, settings, on_event=events.append, out=tmp_path / "s")
    text = text_of(render(tmp_path / "s"))
    assert "was from 2:10 to 3:10" in text
    bloomed = np.mean([each.volume < 0.5 for each in events if each.event == "feedback"])
    assert int(re.search(r"bloomed (\d+)", text)[1]) == pytest.approx(100 * bloomed, abs=2)


def test_deep_shades_both_of_its_bands(tmp_path):
    origin, program = theta_that_rises(tmp_path)
    melodrive.run(origin, melodrive.Settings(program=program), out=tmp_path / "s")
    assert re.findall(r'class="zone".*?>(\w+)<', render(tmp_path / "s")) == ["theta", "alpha"]


def test_the_best_stretch_lies_within_the_training():
    changes_db = np.r_[np.full(40, np.nan), np.linspace(5, 0, 200)]
    assert best_stretch(changes_db) == Stretch(40, 100)
