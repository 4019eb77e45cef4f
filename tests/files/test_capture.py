from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from melodrive.ble.decoder import StreamDecoder
from melodrive.errors import MelodriveError
from melodrive.files.formats import read_recording
from melodrive.headsets.codec import DEVICE_NAME, Frame
from melodrive.headsets.melomind.frames import encode_frame
from melodrive.headsets.melomind.melomind import EEG
from melodrive.inputs.recording import ReadOptions
from melodrive.sim.models import FIRMWARES

START = datetime(2025, 3, 1, tzinfo=UTC)


def line(at_s, uuid, payload):
    return f"{(START + timedelta(seconds=at_s)).isoformat()}\t{uuid}\t{payload.hex()}\n"


def frames(counters, from_s=0.0):
    return "".join(
        line(from_s + 0.04 * each, EEG, encode_frame(Frame(each, np.full((2, 10), 5.72 * each))))
        for each in counters
    )


def read(tmp_path, text, encoding="utf-8", **options):
    (path := tmp_path / "any.name").write_bytes(text.encode(encoding))
    return read_recording(path, ReadOptions(**options))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_capture_with_no_device_name_shows_its_gap(tmp_path, encoding):
    recording = read(tmp_path, frames([0, 1, 3]).replace("\n", "\r\n"), encoding)
    np.testing.assert_allclose(recording.samples_uv[0, ::10], [0, 5.72, np.nan, 17.16])
    assert (recording.origin.model, recording.started) == ("melomind", START)


@pytest.mark.parametrize("padding", ["", "\0" * 4096])
def test_a_last_line_cut_anywhere_costs_only_itself(tmp_path, padding):
    last = frames([3]).rstrip()
    for length in range(0, len(last), 3):
        assert read(tmp_path, frames(range(3)) + last[:length] + padding).samples == 30
    assert read(tmp_path, frames(range(3)) + last + padding).samples == 40


def test_a_damaged_line_is_a_loss_and_is_reported(tmp_path, capsys):
    assert read(tmp_path, frames([0]) + "garbage\n" + frames([2])).missing == 10
    assert "first=2" in capsys.readouterr().out


def test_a_new_connection_is_a_link_drop_and_the_clock_measures_its_gap(tmp_path):
    text = frames(range(5)) + line(2, DEVICE_NAME, b"melo_1") + frames(range(5), 2.2)
    recording = read(tmp_path, text)
    assert (recording.link_drops, recording.missing, recording.samples) == ((50,), 500, 600)


def test_a_hole_of_years_is_shortened(tmp_path):
    reconnection = line(3e8, DEVICE_NAME, b"melo_1")
    recording = read(tmp_path, frames(range(30)) + reconnection + frames(range(5), 3e8))
    assert recording.samples - recording.missing == 350
    assert recording.missing == pytest.approx(10 * 250, abs=10)


def test_only_a_replay_keeps_channels_that_were_not_named(tmp_path):
    assert read(tmp_path, frames([0]), channels=("P4",), wanted=()).channels == ("P3", "P4")
    assert read(tmp_path, frames([0]), channels=("P4",)).channels == ("P4",)


def test_an_unknown_device_is_named_by_its_characteristics(tmp_path):
    with pytest.raises(MelodriveError, match="0000ffff-"):
        read(tmp_path, frames([0]).replace("b2a5", "ffff"))


@pytest.mark.parametrize("model", ["melomind", "qplus", "muse-2"])
def test_runs_of_frames_read_as_they_do_one_by_one(tmp_path, monkeypatch, model):
    firmware, chance = FIRMWARES[model](), np.random.default_rng(1)
    info, length = firmware.codec().info(), firmware.samples_per_frame
    firmware.subscribed |= {each.uuid for each in firmware.attributes()}
    lines = []
    for number in range(64_000, 67_000):
        # A crystal that is well off, so that only a fitted clock gives the outage's length.
        at_s = number * length / info.rate_hz * 1.004 + chance.uniform(0, 0.03)
        signal_uv = chance.normal(0, 50, (len(info.channels), length))
        if number == 66_000:
            lines.append(line(at_s, DEVICE_NAME, firmware.name.encode()))
        for notice in () if 66_000 <= number < 66_500 else firmware.encode(number, signal_uv):
            lines += [line(at_s, *notice)] * chance.choice(3, p=(0.002, 0.996, 0.002))
    singly = []
    feed = StreamDecoder.feed
    monkeypatch.setattr(StreamDecoder, "feed", lambda *x: singly.append(x) or feed(*x))
    quickly = read(tmp_path, "".join(lines))
    assert len(singly) < len(lines) / 5
    monkeypatch.setattr(StreamDecoder, "feed_run", lambda *_: None)
    slowly = read(tmp_path, "".join(lines))
    np.testing.assert_array_equal(quickly.samples_uv, slowly.samples_uv)
    assert (quickly.markers, quickly.link_drops) == (slowly.markers, slowly.link_drops)
    assert quickly.samples == pytest.approx(3000 * length, abs=length)
