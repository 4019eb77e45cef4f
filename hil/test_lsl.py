"""Against real pylsl outlets and inlets. pylsl is imported only inside the private network."""

import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

from melodrive.files.formats import read_recording
from melodrive.inputs.recording import ReadOptions
from tests.support import eeg, events_of, named

pytestmark = pytest.mark.private_network


def inlet_of(name):
    import pylsl

    (outlet,) = pylsl.resolve_byprop("name", name, timeout=30)
    inlet = pylsl.StreamInlet(outlet, recover=False)
    inlet.open_stream(10)
    return inlet


def pull(inlet, count):
    values, stamps_s = inlet.pull_chunk(timeout=30, max_samples=count)
    assert len(values) == count
    return np.array(values), np.array(stamps_s)


@contextmanager
def amplifier(signal_uv, skipping=()):
    """Millivolts, an ECG channel and a marker each second, at four times real time."""
    import pylsl

    info = pylsl.StreamInfo("Amp's EEG", "EEG", 3, 250, "double64", "amp")
    info.set_channel_labels(["ECG", "EEG P4", "p3"])
    info.set_channel_units("millivolts")
    outlets = [pylsl.StreamOutlet(info)]
    outlets.append(pylsl.StreamOutlet(pylsl.StreamInfo("cues", "Markers", 1, 0, "string", "cues")))
    done = threading.Event()

    def play():
        assert all(outlet.wait_for_consumers(30) for outlet in outlets)
        began_s = pylsl.local_clock()
        for at in range(0, signal_uv.shape[1], 10):
            if done.wait(0.01):
                return
            if at % 250 == 0:
                outlets[1].push_sample([f"second {at // 250}"], began_s + at / 250)
            if at not in skipping:
                chunk = np.vstack([np.ones(10), signal_uv[::-1, at : at + 10] / 1000])
                outlets[0].push_chunk(chunk.T.tolist(), began_s + (at + 9) / 250)

    thread = threading.Thread(target=play)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        outlets.clear()


def test_a_session_takes_an_outlet_with_its_markers_and_survives_its_restart(rig_here, tmp_path):
    signal_uv, folder = eeg(60), tmp_path / "session"
    with amplifier(signal_uv, skipping=(2500, 2510)):
        session = rig_here.run_session("--lsl", "Amp's EEG", "--out", folder)
        session.until("feedback")
    lost = session.until("link", lambda link: link["state"] == "lost")
    with amplifier(signal_uv):
        session.until("link", lambda link: link["state"] == "connected")
        session.until("feedback", lambda each: each["index"] is not None)
        summary = session.stop()

    assert summary["reconnects"] == 1
    assert named(session.events, "loss")[0]["samples"] == 20
    marker = next(each for each in named(session.events, "marker") if each["text"] == "second 12")
    assert 12 <= marker["t"] < 13.1
    saved = read_recording(folder, ReadOptions())
    assert saved.channels == ("P4", "P3")
    np.testing.assert_allclose(saved.samples_uv[::-1, :2500], signal_uv[:, :2500])
    assert saved.link_drops == (round(lost["t"] * 250),)
    replayed = events_of(tmp_path, "replay", folder)
    assert named(replayed, "feedback") == named(session.events, "feedback")


def test_a_missing_stream_is_named_with_those_in_sight(rig_here):
    import pylsl

    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("other", "EEG", 1, 250, "float32", "x"))
    settings = rig_here.put("brief.toml", "connect_timeout = 2")
    session = rig_here.run_session("--lsl", "absent", "--settings", settings)
    assert session.process.wait(30) == 1
    assert "'absent' (streams in sight: 'other')" in session.log
    assert not outlet.have_consumers()


def test_a_session_is_published_on_lsls_clock(rig_here, tmp_path):
    import pylsl

    session = rig_here.run_session("--simulate", "--lsl-out", "--index", "alpha")
    signal, quality, feedback = (inlet_of(f"melodrive-{n}") for n in ("eeg", "quality", "feedback"))
    info = signal.info()
    assert (info.type(), info.nominal_srate()) == ("EEG", 250)
    assert (info.get_channel_labels(), info.get_channel_units()) == (
        ["P3", "P4"],
        ["microvolts"] * 2,
    )
    _, stamps_s = pull(signal, 500)
    assert abs(pylsl.local_clock() - stamps_s[-1]) < 5
    assert np.median(np.diff(stamps_s)) == pytest.approx(1 / 250, rel=0.01)
    assert pull(quality, 6)[0][-1].min() > 0
    values, _ = pull(feedback, 20)
    session.stop()
    logged = [each["volume"] for each in named(session.events, "feedback")]
    np.testing.assert_allclose(values[:, 1], logged[:20], atol=1e-6)


def test_stream_plays_a_recording_and_its_markers_resampled_and_looped(tmp_path):
    import edfio

    time_s = np.arange(1000) / 500
    wave = edfio.EdfSignal(
        20 * np.sin(2 * np.pi * time_s), 500, label="Cz", physical_dimension="uV"
    )
    crest = edfio.EdfAnnotation(1.25, None, "crest")
    edfio.Edf([wave], annotations=[crest]).write(tmp_path / "take 1.edf")
    command = [sys.executable, "-m", "melodrive", "stream", tmp_path / "take 1.edf", "--loop"]
    with subprocess.Popen([*command, "--resample", "200"]) as player:
        try:
            signal, markers = inlet_of("take 1"), inlet_of("take 1-markers")
            assert (signal.info().nominal_srate(), signal.info().get_channel_labels()) == (
                200,
                ["Cz"],
            )
            texts, marked_s = pull(markers, 2)
            time.sleep(0.2)
            values, stamps_s = map(np.array, signal.pull_chunk(max_samples=5000))
        finally:
            player.terminate()
    assert player.returncode == 0
    assert texts.tolist() == [["crest"]] * 2
    assert marked_s[1] - marked_s[0] == pytest.approx(2)
    np.testing.assert_allclose(np.diff(stamps_s), 1 / 200, atol=1e-6)
    assert np.interp(marked_s, stamps_s, values[:, 0]) == pytest.approx([20, 20], abs=0.1)
