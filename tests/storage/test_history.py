import json
import os
import shutil

import pytest

import melodrive
from melodrive.kinds.rhythms import PROMINENCE
from melodrive.storage.history import comparable, delete, find, history, past_session
from melodrive.views.history import progress_chart, result_text
from tests.support import eeg
from tests.support.history import FROZEN, save_session


def test_history_is_newest_first_and_shows_what_is_damaged(tmp_path):
    save_session(tmp_path / "a", "2026-03-03T08:00:00")
    save_session(tmp_path / "b", "2026-03-01T08:00:00+01:00")
    log = save_session(tmp_path / "c", "2026-03-02T08:00:00+00:00") / "events.jsonl"
    log.write_bytes(log.read_bytes()[:-20] + bytes(99))
    (save_session(tmp_path / "torn") / "session.json").write_text('{"vers')
    save_session(tmp_path / "newer", version=99)
    (tmp_path / "stray").touch()
    assert [(each.folder.name, *each.labels) for each in history(tmp_path)] == [
        *(("a",), ("c", "cut_off"), ("b",), ("torn", "unreadable"), ("newer", "unreadable"))
    ]
    assert history(tmp_path / "absent") == []


@pytest.mark.parametrize(
    ("how", "labels"),
    [
        ({}, ()),
        ({"source": "lsl", "summary": {"ending": "stopped"}}, ()),
        ({"source": "simulator"}, ("simulated",)),
        ({"source": "array"}, ("replayed",)),
        ({"program": "guided"}, ("guided",)),
        ({"summary": {"ending": "not_worn"}}, ("failed",)),
    ],
)
def test_only_a_session_without_a_label_is_progress(tmp_path, how, labels):
    session = past_session(save_session(tmp_path / "s", **how))
    assert (session.labels, session.counts_as_progress) == (labels, not labels)


def test_released_folders_are_told_apart(tmp_path):
    def told(folder):
        session = past_session(folder)
        return session.source, session.program, *session.labels

    assert told(FROZEN / "session-v1-capture") == ("simulator", "classic", "simulated")
    assert told(FROZEN / "session-v1-samples") == ("file", "classic", "replayed")
    folder = shutil.copytree(FROZEN / "session-v1-capture", tmp_path / "s")
    (folder / "stream.json").write_text(json.dumps({"device_name": "melo_1010876553"}))
    assert told(folder) == ("headset", "classic")
    (folder / "capture.tsv").rename(folder / "samples.bin")
    assert told(folder) == ("file", "classic", "replayed")
    (folder / "stream.json").write_text(json.dumps({"model": "lsl"}))
    assert told(folder) == ("lsl", "classic")
    (folder / "task.csv").touch()
    assert told(folder) == ("lsl", "guided", "guided")
    # The release takes no lock.
    (folder / "events.jsonl").write_text('{"event": "phase", "t": 0, "name": "fitting"}\n')
    assert told(folder)[-1] == "running"
    os.utime(folder / "events.jsonl", (0, 0))
    assert told(folder)[-1] == "cut_off"


def test_a_session_cannot_be_deleted_while_it_runs(tmp_path):
    refusals = []

    def try_deleting(_):
        session = past_session(tmp_path / "s")
        if session and "running" in session.labels and not refusals:
            with pytest.raises(melodrive.MelodriveError, match="is running") as refusal:
                delete(session)
            refusals.append(refusal)

    origin = melodrive.Array(eeg(60), rate_hz=250, channels=["P3", "P4"])
    melodrive.run(origin, out=tmp_path / "s", on_event=try_deleting)
    assert refusals
    delete(find(tmp_path, "s"))
    assert not (tmp_path / "s").exists()


def test_deleting_follows_no_link(tmp_path):
    outside, sessions = save_session(tmp_path / "outside"), tmp_path / "sessions"
    before = sorted(outside.iterdir())
    (save_session(sessions / "a") / "deep").mkdir()
    for link in ("link", "a/link", "a/deep/link"):
        (sessions / link).symlink_to(outside)
    for name in ("../outside", str(outside), "a/link", "", "."):
        with pytest.raises(melodrive.MelodriveError, match="no session"):
            find(sessions, name)
    for name in ("a", "link"):
        delete(find(sessions, name))
    assert (list(sessions.iterdir()), sorted(outside.iterdir())) == ([], before)


def test_the_chart_is_over_real_dates(tmp_path):
    for day, value_db in (("01-01", 1), ("01-11", 5), ("04-11", 3)):
        save_session(tmp_path / day, f"2026-{day}T00:00:00+00:00", value_db)
    chart = progress_chart(PROMINENCE, comparable(history(tmp_path), PROMINENCE))
    (first, low), (second, high), (third, middle) = chart["dots"]
    assert (second - first) / (third - first) == pytest.approx(0.1, abs=0.005)
    assert middle == pytest.approx((low + high) / 2, abs=0.1)
    assert [height for *_, height in chart["medians"]] == [middle, middle]
    assert chart["ticks"][0] == (pytest.approx(first + 0.31 * (third - first), abs=0.2), "Feb 2026")


@pytest.mark.parametrize(
    ("summary", "said"), [({"feedback_s": 15}, ""), ({"alpha_seen": False}, "No alpha seen")]
)
def test_a_few_seconds_or_no_alpha_get_neither_verdict_nor_dot(tmp_path, summary, said):
    session = past_session(save_session(tmp_path / "s", summary=summary))
    assert (result_text(session), session.counts_as_progress) == (said, False)
