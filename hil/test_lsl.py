"""Against real pylsl outlets and inlets. pylsl is imported only inside the private network."""

import asyncio
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

import melodrive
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


@contextmanager
def muse(source_id, level_uv, kind="EEG", clock=None, stated_hz=256, each_second=lambda _: None):
    """As muse-lsl does: twelve samples at a time. Yields a function that closes the outlet."""
    import pylsl

    info = pylsl.StreamInfo("Muse", kind, 2, stated_hz, "float32", source_id)
    info.set_channel_labels(["TP9", "TP10"])
    info.set_channel_types("RAW_EEG")
    outlets, done = [pylsl.StreamOutlet(info)], threading.Event()
    signal_uv = eeg(200, rate_hz=256) + level_uv

    def play():
        while not (done.is_set() or outlets[0].wait_for_consumers(0.2)):
            pass
        began_s, first_stamp_s = time.monotonic(), (clock or pylsl.local_clock)()
        for at in range(0, signal_uv.shape[1] - 12, 12):
            if done.wait(began_s + (at + 11) / 256 - time.monotonic()):
                return
            stamps_s = first_stamp_s + (at + np.arange(12)) / 256
            outlets[0].push_chunk(signal_uv[:, at : at + 12].T.tolist(), stamps_s.tolist())
            if at % 252 == 0:
                each_second((at, began_s + at / 256))

    def close():
        done.set()
        thread.join()
        outlets.clear()

    thread = threading.Thread(target=play)
    thread.start()
    try:
        yield close
    finally:
        close()


def test_a_session_keeps_to_its_own_wearer_among_outlets_of_one_name(rig_here, tmp_path):
    with muse("anna", 900, "Optics"), muse("anna", 100) as close, muse("ben", -100):
        session = rig_here.run_session("--lsl", "Muse", "--out", tmp_path / "s")
        session.until("quality")
        close()
        session.until("link", lambda link: link["state"] == "lost")
        # In the time that another session takes to begin, this one could have changed over.
        chosen = asyncio.run(first_packet(melodrive.LslStream("ben")))
        summary = session.stop()
    assert chosen.samples_uv.mean() < -50
    assert summary["reconnects"] == 0
    assert melodrive.read(tmp_path / "s").samples_uv.mean() == pytest.approx(100, abs=5)
    assert "source_id 'ben'" in session.log


async def first_packet(origin):
    async with melodrive.open_stream(origin) as stream:
        return await anext(stream)


@pytest.mark.parametrize("unix", ["eeg", "markers", "both"])
def test_markers_on_any_clock_keep_their_place_and_every_digit(unix, rig_here):
    import pylsl

    cues = pylsl.StreamOutlet(pylsl.StreamInfo("cues", "Markers", 1, 0, "int32", "cues"))

    def mark(place):
        sample, moment_s = place
        now_s = pylsl.local_clock() if unix == "eeg" else time.time()
        cues.push_sample([1000001 + sample], now_s - (time.monotonic() - moment_s))

    clock = None if unix == "markers" else time.time
    with muse("anna", 0, "ExG", clock, stated_hz=0, each_second=mark):
        session = rig_here.run_session("--lsl", "Muse")
        session.until("marker", lambda each: int(each["text"]) > 1001000)
        session.stop()
    for marker in named(session.events, "marker"):
        assert marker["sample"] == pytest.approx(int(marker["text"]) - 1000001, abs=0.05 * 256)


def test_an_outlet_that_is_not_eeg_is_named_for_what_it_is(rig_here):
    with muse("anna", 0, "PPG"):
        settings = rig_here.put("brief.toml", "connect_timeout = 3")
        session = rig_here.run_session("--lsl", "Muse", "--settings", settings)
        assert session.process.wait(60) == 1
    assert "not EEG but PPG" in session.log
