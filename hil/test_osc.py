"""OSC in and out on loopback, against a sender that behaves as a phone on Wi-Fi does."""

import asyncio
import random
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import build_msg

import melodrive
from melodrive.storage.folder import sessions_path
from tests.appliance.helpers import cut_off_from_this_machine
from tests.support import cli, eeg, events_of, named, parse_events, write_csv


def udp():
    port = socket.socket(type=socket.SOCK_DGRAM)
    port.bind(("127.0.0.1", 0))
    return port


@pytest.fixture
def port():
    with udp() as spare:
        return spare.getsockname()[1]


def muse(sample_uv):
    return build_msg("/muse/eeg", [*(sample_uv + 800).tolist(), 0.0]).dgram


def crown(sample_uv):
    message = build_msg("/neurosity/notion/a1/raw", [sample_uv.tolist(), "0", 0, ""]).dgram
    return b"#bundle\0" + bytes(8) + len(message).to_bytes(4) + message


@contextmanager
def phone(port, signal_uv, rate_hz=256, encode=muse, silent_s=(0, 0), extra=lambda t, _: None):
    """Sends what is due in uneven bunches. After a silence it comes back from another port."""
    done = threading.Event()

    def stream():
        began_s, sent, pauses = time.monotonic(), 0, random.Random(0)
        with udp() as before, udp() as after:
            while not done.wait(pauses.uniform(0.01, 0.25)):
                t = time.monotonic() - began_s
                sender, due = after if 0 < silent_s[1] < t else before, round(t * rate_hz)
                for sample_uv in () if silent_s[0] < t < silent_s[1] else signal_uv.T[sent:due]:
                    sender.sendto(encode(sample_uv), ("127.0.0.1", port))
                sent = due
                extra(t, lambda data, via=sender: via.sendto(data, ("127.0.0.1", port)))

    thread = threading.Thread(target=stream)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def test_a_dry_headband_through_mind_monitor_among_junk(data, port, tmp_path):
    signal_uv = melodrive.read(data / "muse-rest/p7_closed.csv.gz").samples_uv[:4, 30 * 256 :]
    with udp() as stranger:

        def extra(t, send):
            for datagram in (build_msg("/Marker/1").dgram, build_msg("/muse/batt", 7000).dgram):
                send(datagram)
            send(b"\xff" * 7)
            for _ in range(300 if t > 5 else 0):
                stranger.sendto(muse(np.full(4, 5000.0)), ("127.0.0.1", port))

        with phone(port, signal_uv, extra=extra):
            flags = ("--calibration-seconds", 5, "--duration", 5, "--audio", "none")
            events = events_of(tmp_path, "run", "--osc", port, *flags, "--out", tmp_path / "s")
    summary, saved = events[-1], melodrive.read(tmp_path / "s")
    assert (summary["ending"], summary["samples_lost"], saved.rate_hz) == ("completed", 0, 256)
    assert summary["frames_malformed"] > 0
    assert saved.samples_uv.max() < 5000
    assert named(events, "marker")[0]["text"] == "Marker 1"
    assert named(events, "battery")[0]["percent"] == 70
    assert named(events, "feedback")


@pytest.mark.parametrize(("encode", "channels", "rate_hz"), [(muse, 4, 220), (crown, 8, 256)])
async def test_the_rate_is_found_and_a_silence_is_counted(port, encode, channels, rate_hz):
    signal_uv, lost = eeg(60, channels=channels, rate_hz=rate_hz), 0
    with phone(port, signal_uv, rate_hz, encode, silent_s=(5.5, 8.5)):
        async with melodrive.open_stream(melodrive.OscStream(port)) as stream, asyncio.timeout(30):
            assert (stream.rate_hz, len(stream.channels)) == (rate_hz, channels)
            while not (lost := (await anext(stream)).lost_before):
                pass
    assert lost / rate_hz == pytest.approx(3, abs=0.5)


def test_band_powers_alone_name_the_setting_to_change(port, tmp_path):
    (tmp_path / "settings.toml").write_text(f"connect_timeout = 1\nosc = {port}")
    alpha = build_msg("/muse/elements/alpha_absolute", 0.5).dgram
    with phone(port, np.empty((4, 0)), extra=lambda _, send: send(alpha)):
        outcome = cli("run", "--audio", "none", "--settings", tmp_path / "settings.toml")
    assert outcome.status == 1
    assert "OSC Stream Brainwaves" in outcome.stderr


def test_the_service_begins_when_the_app_streams(port, tmp_path, monkeypatch):
    cut_off_from_this_machine(monkeypatch, tmp_path)
    settings = tmp_path / "settings.toml"
    settings.write_text(f'osc = {port}\naudio = "none"\ncalibration_seconds = 5\nduration = 1')
    command = [sys.executable, "-m", "melodrive", "service", "run", "--settings", settings]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as service:
        try:
            assert any("Waiting for the headset" in line for line in service.stderr)
            assert not sessions_path().exists()
            with phone(port, eeg(90, channels=4, rate_hz=256)):
                assert any("switched off" in line for line in service.stderr)
        finally:
            service.terminate()
    (folder,) = sessions_path().iterdir()
    assert parse_events((folder / "events.jsonl").read_text())[-1]["ending"] == "completed"


def test_osc_out_carries_what_the_log_has(tmp_path):
    recording = write_csv(tmp_path / "eeg.csv", eeg(10))
    with udp() as patch:
        target = "{}:{}".format(*patch.getsockname())
        flags = ("--calibration-seconds", 5, "--osc-out", target)
        events = events_of(tmp_path, "replay", recording, *flags)
        patch.settimeout(5)
        heard = {}
        while ["done"] not in heard.get("/melodrive/phase", []):
            message = OscMessage(patch.recv(999))
            heard.setdefault(message.address, []).append(message.params)
    volumes = [each["volume"] for each in named(events, "feedback")]
    assert [each[1] for each in heard["/melodrive/feedback"]] == pytest.approx(volumes, abs=1e-5)
    assert heard["/melodrive/quality"] == [each["values"] for each in named(events, "quality")]
    assert {int(np.argmax(each)) for each in heard["/melodrive/bands"]} == {2}
    # Nobody listens there now.
    assert events_of(tmp_path, "replay", recording, *flags) == events


def test_a_refusal_names_the_addresses_that_were_heard(port, tmp_path):
    (tmp_path / "settings.toml").write_text(f"connect_timeout = 2\nosc = {port}")
    other = build_msg("/my/headset", [0.5] * 8).dgram
    with phone(port, np.empty((4, 0)), extra=lambda _, send: send(other)):
        outcome = cli("run", "--audio", "none", "--settings", tmp_path / "settings.toml")
    assert "only /my/headset" in outcome.stderr
    assert "0.0.0.0" not in outcome.stderr


async def test_a_second_sender_on_the_same_machine_never_takes_over(port):
    settings = melodrive.Settings(absence_timeout=5)
    with udp() as stranger:

        def extra(t, _):
            for _ in range(20 if t > 2 else 0):
                stranger.sendto(muse(np.full(4, 5000.0)), ("127.0.0.1", port))

        with phone(port, eeg(5, channels=4, rate_hz=256), extra=extra):
            async with melodrive.open_stream(melodrive.OscStream(port), settings) as stream:
                assert max([packet.samples_uv.max() async for packet in stream]) < 5000
