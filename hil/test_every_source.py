"""One generated recording, with its losses, comes back the same through every source."""

import asyncio
import socket
import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest
from pythonosc.osc_message_builder import build_msg

import melodrive
from melodrive.sources.board import load_brainflow
from tests.support import eeg

SITES = ["CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4"]
SECONDS = 7


def generated(seed):
    """Its losses run from one sample to more than a turn of an 8-bit counter."""
    chance = np.random.default_rng(seed)
    rate_hz = int(chance.choice([200, 250, 256, 500]))
    signal_uv = np.round(eeg(SECONDS, channels=8, rate_hz=rate_hz, seed=seed) * 16) / 16
    for at_s, count in ((0.5, 1), (1.5, chance.integers(2, 30)), (4, chance.integers(250, 300))):
        first = round((at_s + chance.uniform(0, 0.5)) * rate_hz)
        signal_uv[:, first : first + count] = np.nan
    return rate_hz, signal_uv, np.flatnonzero(np.isfinite(signal_uv[0]))


@contextmanager
def in_real_time(rate_hz, kept, send, wait):
    def play():
        wait()
        began_s = time.monotonic()
        for number in kept.tolist():
            time.sleep(max(0, began_s + number / rate_hz - time.monotonic()))
            send(number)

    thread = threading.Thread(target=play)
    thread.start()
    try:
        yield
    finally:
        thread.join()


@contextmanager
def as_array(rate_hz, signal_uv, kept, tmp_path):
    yield melodrive.Array(signal_uv, rate_hz, SITES)


@contextmanager
def as_file(rate_hz, signal_uv, kept, tmp_path):
    table = np.vstack([kept % 256, signal_uv[:, kept], 1.7e9 + kept / rate_hz]).T
    header = ",".join(["Sample Index", *SITES, "Timestamp"])
    np.savetxt(tmp_path / "eeg.csv", table, "%.6f", ",", header=header, comments="")
    yield melodrive.File(tmp_path / "eeg.csv")


@contextmanager
def as_board(rate_hz, signal_uv, kept, tmp_path):
    brainflow = load_brainflow()
    layout = brainflow.BoardShim.get_board_descr(brainflow.BoardIds.CYTON_BOARD)
    rows = np.zeros((layout["num_rows"], kept.size))
    rows[0], rows[layout["eeg_channels"]] = kept % 256, signal_uv[:, kept]
    rows[layout["timestamp_channel"]] = 1.7e9 + kept / rate_hz
    np.savetxt(tmp_path / "raw.csv", rows.T, "%.6f", "\t")
    options = {"file": str(tmp_path / "raw.csv"), "master_board": "cyton"}
    yield melodrive.Board("playback", sites=SITES, options=options)


@contextmanager
def as_osc(rate_hz, signal_uv, kept, tmp_path):
    def is_listened_to():
        # A connected socket hears of a datagram that nobody took.
        try:
            for _ in range(2):
                sender.send(build_msg("/hello").dgram)
                time.sleep(0.01)
        except ConnectionRefusedError:
            return False
        return True

    def send(number):
        stamp = str(1.7e12 + 1000 * number / rate_hz)
        arguments = [signal_uv[:, number].tolist(), stamp, number % 32, ""]
        sender.send(build_msg("/neurosity/notion/a1/raw", arguments).dgram)

    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.bind(("127.0.0.1", 0))
        sender.connect(("127.0.0.1", 9000))
        with in_real_time(rate_hz, kept, send, lambda: any(is_listened_to() for _ in range(9000))):
            yield melodrive.OscStream(9000)


@contextmanager
def as_lsl(rate_hz, signal_uv, kept, tmp_path):
    import pylsl

    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("amp", "EEG", 9, 256, "float32", "amp"))

    def send(number):
        outlet.push_sample([number % 256, *signal_uv[:, number]], 1000 + number / rate_hz)

    with in_real_time(rate_hz, kept, send, lambda: outlet.wait_for_consumers(60)):
        yield melodrive.LslStream("amp", sites=SITES)


@pytest.mark.private_network
@pytest.mark.parametrize("seed", [1])
@pytest.mark.parametrize("way", [as_array, as_file, as_board, as_osc, as_lsl])
def test_the_same_samples_come_back(way, seed, tmp_path):
    rate_hz, signal_uv, kept = generated(seed)

    async def receive(origin):
        received_uv, end = np.full((8, 2 * signal_uv.shape[1]), np.nan), 0
        settings = melodrive.Settings(channels=SITES)
        async with asyncio.timeout(60), melodrive.open_stream(origin, settings) as stream:
            assert (stream.rate_hz, list(stream.channels)) == (rate_hz, SITES)
            while end < signal_uv.shape[1]:
                packet = await anext(stream)
                end = packet.first_sample + packet.samples_uv.shape[1]
                received_uv[:, packet.first_sample : end] = packet.samples_uv
        return received_uv[:, :end]

    with way(rate_hz, signal_uv, kept, tmp_path) as origin:
        np.testing.assert_array_equal(asyncio.run(receive(origin)), signal_uv)
