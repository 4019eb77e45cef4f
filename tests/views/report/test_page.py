import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from melodrive.events import Ending, Summary
from melodrive.views.report import render
from tests.support import cli, eeg, parse_events, write_csv

FROZEN = Path(__file__).parents[2] / "frozen" / "session-v1-capture"


def copy(folder, started=None, **summary):
    shutil.copytree(FROZEN, folder)
    if started:
        (folder / "session.json").write_text(json.dumps({"version": 1, "started": started}))
    if summary:
        append(folder, Summary(22, Ending.COMPLETED, 0, 0).as_dict() | summary)
    return folder


def append(folder, *events):
    with (folder / "events.jsonl").open("a") as file:
        file.writelines(json.dumps(event) + "\n" for event in events)


def test_a_report_agrees_with_the_summary_and_sees_alpha_double(tmp_path):
    signal = eeg(50)
    signal[:, 2500:] = eeg(40, alpha_uv=20, seed=1)
    folder = tmp_path / "session"
    cli(
        "replay", write_csv(tmp_path / "x.csv", signal), "--calibration-seconds=10", "--out", folder
    )
    outcome = cli("report", folder)
    assert outcome.stdout == f"{folder / 'report.html'}\n"
    assert (folder / "report.html").stat().st_mode & 0o777 == 0o600
    page = (folder / "report.html").read_text()
    *events, summary = parse_events((folder / "events.jsonl").read_text())
    assert summary["alpha_change_db"] == pytest.approx(5.7, abs=1)
    says = f"{summary['alpha_change_db']:+.1f} dB"
    assert "<h1>Calmer than" in page
    assert says in page
    # As if it had been killed, and its volume shaped out of all recognition.
    (folder / "events.jsonl").write_text("")
    append(folder, *(each | {"volume": 1} for each in events))
    assert "<h1>Calmer than" in render(folder)
    assert says in render(folder)


@pytest.mark.parametrize(("seconds", "says"), [(70, "Calmer than"), (5, "before its calibration")])
def test_a_plain_recording_is_replayed(tmp_path, seconds, says):
    signal = eeg(seconds)
    signal[:, 7500:] = eeg(seconds, alpha_uv=20)[:, 7500:]
    outcome = cli("report", write_csv(tmp_path / "x.csv", signal))
    assert outcome.stdout.strip() == str(tmp_path / "x.csv.report.html")
    assert says in Path(outcome.stdout.strip()).read_text().split("<h1>")[1].split("</h1>")[0]


def test_a_report_never_replaces_a_file_of_the_session(tmp_path):
    folder = copy(tmp_path / "s")
    assert cli("report", folder, "--out", folder / "events.jsonl").status == 1
    assert (folder / "events.jsonl").read_bytes() == (FROZEN / "events.jsonl").read_bytes()


@pytest.mark.parametrize(("kept", "has_figures"), [(0, False), (0.2, False), (0.85, True)])
def test_a_torn_session_shows_what_was_saved(tmp_path, kept, has_figures):
    folder = copy(tmp_path / "s")
    for file in (folder / "events.jsonl", folder / "capture.tsv"):
        file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)] + bytes(99))
    page = render(folder)
    assert "was cut off" in page
    assert ('id="figures"' in page) == has_figures
    assert "nan" not in page


def test_nonsense_in_the_log_is_passed_over_and_text_stays_text(tmp_path):
    folder = copy(tmp_path / "s")
    append(
        folder,
        {"event": "feedback", "t": 1e12, "volume": 0},
        {"event": "feedback", "t": 20, "volume": "loud"},
        {"event": "quality", "t": 20, "values": [None, {}], "reasons": [[], 1]},
        {"event": "marker", "t": 20, "text": "<b>bell</b>\ud800"},
    )
    assert b"&lt;b&gt;bell&lt;/b&gt;" in render(folder).encode()


def test_eight_hours_make_a_small_page(tmp_path):
    folder = copy(tmp_path / "s")
    times = range(23, 8 * 3600, 3)
    append(folder, *({"event": "feedback", "t": t, "volume": t % 7 / 6, "index": 1} for t in times))
    page = render(folder)
    assert "6:00:00" in page
    assert len(page) < 40_000


def test_progress_looks_back_at_real_sessions_with_the_same_electrodes(tmp_path):
    odd = {2: {"channels": ["AF7"]}, 4: {"ending": "failed"}}
    for day in range(1, 12):
        summary = {"verdict": "unchanged", "alpha_prominence_db": day, "channels": ["P3"]}
        folder = copy(tmp_path / str(day), **summary | odd.get(day, {}))
        source = "file" if day == 5 else "headset"
        header = {"version": 1, "started": f"2026-03-{day:02}T08:00:00", "source": source}
        (folder / "session.json").write_text(json.dumps(header))
    assert render(tmp_path / "10").count('class="dot"') == 7
    assert 'id="labels"' not in render(tmp_path / "10")
    for day, label in (("4", "Failed"), ("5", "Replayed")):
        assert f"<b>{label}</b>" in render(tmp_path / day)
        assert 'id="progress"' not in render(tmp_path / day)
    assert "has risen over these 7 sessions" in render(tmp_path / "10")
    assert "It takes 6 sessions" in render(tmp_path / "6")


def test_a_page_needs_no_heavy_library():
    code = (
        "import sys, pathlib; from melodrive.views.report import render;"
        "render(pathlib.Path(sys.argv[1])); print({'scipy', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, FROZEN], text=True) == "set()\n"
