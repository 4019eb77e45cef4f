import json
import shutil
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from melodrive import Recording, read
from melodrive.packets import Marker
from tests.support import eeg

FROZEN = Path(__file__).parent.parent / "frozen"
KINDS = ["session-v1-capture", "session-v1-samples"]


def spans(raw):
    return [(each["onset"], each["duration"], each["description"]) for each in raw.annotations]


def test_mne_gets_volts_positions_and_a_signal_that_it_can_filter():
    tone_uv = 20 * np.sin(2 * np.pi * 10 * np.arange(5000) / 250)
    signal_uv = np.array([tone_uv, tone_uv, np.nan * tone_uv])
    signal_uv[:, 1000:1250] = signal_uv[1, 2500:2750] = np.nan
    started = datetime(2024, 5, 1, 12, tzinfo=timezone(timedelta(hours=2)))
    recording = Recording(250, ("P3", "left", "Oz"), signal_uv, (Marker(500, "bell"),), started)
    raw = recording.to_mne()
    np.testing.assert_allclose(raw.get_data()[0, :1000], tone_uv[:1000] / 1e6)
    assert raw.info["meas_date"] == datetime(2024, 5, 1, 10, tzinfo=UTC)
    assert raw.info["bads"] == ["Oz"]
    assert [np.isfinite(each["loc"][0]) for each in raw.info["chs"]] == [True, False, True]
    assert spans(raw) == [(2, 0, "bell"), (4, 1, "BAD_loss"), (10, 1, "BAD_loss")]
    assert list(raw.annotations.ch_names) == [(), (), ("left",)]
    power, frequencies_hz = raw.filter(1, 40).compute_psd(n_fft=250).get_data(return_freqs=True)
    assert frequencies_hz[power.argmax(axis=1)].tolist() == [10, 10]
    assert power[0].sum() == pytest.approx(200e-12, rel=0.05)
    assert recording.samples_uv[0, 6] == tone_uv[6]
    assert np.isnan(recording.samples_uv[0, 1000])


def test_a_plain_recording_has_no_log_and_needs_no_known_site():
    recording = Recording(250, ("a", "b"), eeg(2))
    assert repr(recording) == "<Recording of a, b: 2 s at 250 Hz>"
    assert recording.events == []
    frame = pd.DataFrame(recording.feedback)
    assert (len(frame), list(frame)) == (0, ["t", "index", "volume"])
    assert spans(recording.to_mne()) == []


@pytest.mark.parametrize("kind", KINDS)
def test_a_session_brings_its_log_markers_and_blocks(tmp_path, kind):
    folder = shutil.copytree(FROZEN / kind, tmp_path / kind)
    lines = [json.loads(line) for line in (folder / "events.jsonl").read_text().splitlines()]
    lines[-1:-1] = [
        {"event": "marker", "t": 2.0, "text": "bell"},
        {"event": "block", "t": 1.0, "kind": "calibration", "number": 1},
        {"event": "block", "t": 4.0, "kind": "training", "number": 2},
    ]
    (folder / "events.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
    recording = read(folder)
    assert not {"events", "feedback"} & vars(recording).keys()
    assert recording.events == lines
    logged = pd.DataFrame(line for line in lines if line["event"] == "feedback")
    pd.testing.assert_frame_equal(pd.DataFrame(recording.feedback), logged.drop(columns="event"))
    assert Marker(2 * recording.rate_hz, "bell") in recording.markers
    found = spans(recording.to_mne())
    assert (2, 0, "bell") in found
    assert (1, 3, "block calibration 1") in found
    assert (4, recording.duration_s - 4, "block training 2") in found
    assert "phase session" in [text for _, _, text in found]
