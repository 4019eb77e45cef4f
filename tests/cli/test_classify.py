from pathlib import Path

import numpy as np

from tests.learn.synthetic import signals_of
from tests.support import cli, eeg, events_of, named, write_csv

MODEL = Path(__file__).parents[1] / "frozen" / "model-v1-riemann.json"


def test_a_state_each_second_follows_the_signal(tmp_path):
    task_uv, meditation_uv = signals_of(3, 10)
    file = write_csv(tmp_path / "a.csv", np.hstack([task_uv, meditation_uv, np.zeros((2, 500))]))
    events = events_of(tmp_path, "classify", file, "--model", MODEL)
    states = {event["t"]: event["meditation"] for event in named(events, "state")}
    assert list(states) == list(range(2, 23))
    assert max(states[t] for t in range(2, 11)) < 0.5 < min(states[t] for t in range(16, 21))
    assert states[21] is states[22] is None
    assert (events[-1]["event"], events[-1]["samples_received"]) == ("summary", 5500)


def test_the_wrong_montage_names_both(tmp_path):
    outcome = cli("classify", write_csv(tmp_path / "a.csv", eeg(4), ("O1", "O2")), "--model", MODEL)
    assert outcome.status == 1
    assert "needs the channels P3, P4" in outcome.stderr
    assert "gives O1, O2" in outcome.stderr


def test_a_recording_of_artifacts_gets_no_verdict(tmp_path):
    outcome = cli("classify", write_csv(tmp_path / "a.csv", 20 * eeg(4)), "--model", MODEL)
    assert outcome.status == 1
    assert "free of artifacts" in outcome.stderr
