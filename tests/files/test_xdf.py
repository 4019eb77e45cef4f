import struct

import numpy as np
import pytest
import pyxdf

from melodrive.errors import MelodriveError
from melodrive.files.formats import read_recording
from melodrive.inputs.recording import ReadOptions
from melodrive.packets import Marker
from tests.support import cli, eeg
from tests.support.binary_files import xdf_stream

TIMES_S = 1000 + np.arange(7500) / 250


def chunk(tag, stream, body):
    return struct.pack("<BIHI", 4, len(body) + 6, tag, stream) + body


def header(stream, kind, channels, rate_hz, form):
    info = (
        f"<info><name>s{stream}</name><type>{kind}</type><channel_count>{channels}</channel_count>"
        f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>{form}</channel_format></info>"
    )
    return chunk(2, stream, info.encode())


def write_xdf(path, times_s, signal_uv, marker_s):
    rows = [struct.pack("<B3d", 8, *row) for row in zip(times_s, *signal_uv, strict=True)]
    batches = (rows[at : at + 100] for at in range(0, len(rows), 100))
    parts = [
        header(1, "EEG", 2, 250, "double64"),
        header(2, "Markers", 1, 0, "string"),
        chunk(3, 2, struct.pack("<BBBdBB", 1, 1, 8, marker_s, 1, 2) + b"go"),
        *(chunk(3, 1, bytes([1, len(batch)]) + b"".join(batch)) for batch in batches),
    ]
    path.write_bytes(b"XDF:" + b"".join(parts))
    return path


def test_the_real_file_equals_pyxdf_and_its_jitter_is_no_loss(data):
    path = data / "formats/xdf/ssvep_example.xdf"
    ours, ((markers, signal), _) = read_recording(path, ReadOptions()), pyxdf.load_xdf(path)
    assert (ours.rate_hz, ours.channels) == (300, ("S2", "F4", "C4", "S3", "S1", "C3", "F3"))
    np.testing.assert_array_equal(ours.samples_uv, signal["time_series"].T[:7])
    assert [[marker.text] for marker in ours.markers] == markers["time_series"]
    theirs = np.interp(markers["time_stamps"], signal["time_stamps"], np.arange(ours.samples))
    assert np.abs([marker.sample for marker in ours.markers] - theirs).max() < 1


def test_a_hole_is_missing_samples_and_later_markers_keep_their_place(tmp_path):
    kept = np.r_[:2000, 2050:7500]
    times_s = TIMES_S + np.random.default_rng(0).normal(0, 0.004, 7500)
    path = write_xdf(tmp_path / "a", times_s[kept], eeg(30)[:, kept], TIMES_S[5000])
    recording = read_recording(path, ReadOptions())
    assert abs(recording.missing - 50) <= 1
    np.testing.assert_array_equal(recording.samples_uv[:, :2000], eeg(30)[:, :2000])
    (marker,) = recording.markers
    assert recording.samples_uv[0, marker.sample] == eeg(30)[0, 5000]


def test_a_cut_file_opens_and_a_hole_of_years_does_not(tmp_path):
    path = write_xdf(tmp_path / "a", TIMES_S, eeg(30), TIMES_S[50])
    path.write_bytes(path.read_bytes()[:-10])
    assert "cut or damaged" in cli("inspect", path).stderr
    recording = read_recording(path, ReadOptions())
    assert (recording.samples, recording.markers) == (7400, (Marker(50, "go"),))
    write_xdf(path, TIMES_S + 1e8 * (TIMES_S > 1010), eeg(30), 0)
    with pytest.raises(MelodriveError, match="hole of 100,000,000 s"):
        read_recording(path, ReadOptions())


def test_markers_on_another_clock_are_told_of(tmp_path):
    outcome = cli("inspect", write_xdf(tmp_path / "a", TIMES_S, eeg(30), 1.7e9))
    assert "1 marker lies outside the EEG" in outcome.stderr


def test_a_sampled_trigger_stream_gives_a_marker_where_it_changes(tmp_path):
    codes = 5 * (np.arange(7500)[:, None] // 10 == 70)
    signal = xdf_stream(1, "signal", 250, TIMES_S, eeg(30).T)
    (path := tmp_path / "a").write_bytes(
        b"XDF:" + signal + xdf_stream(2, "Markers", 250, TIMES_S, codes)
    )
    assert read_recording(path, ReadOptions()).markers == (Marker(700, "5"),)


def test_a_marker_that_repeats_at_a_slow_nominal_rate_is_kept_each_time(tmp_path):
    markers = xdf_stream(2, "Markers", 1, TIMES_S[:750:250], ["go"] * 3)
    (path := tmp_path / "a").write_bytes(
        b"XDF:" + xdf_stream(1, "EEG", 250, TIMES_S, eeg(30).T) + markers
    )
    assert [each.sample for each in read_recording(path, ReadOptions()).markers] == [0, 250, 500]


def test_unlabelled_channels_are_judged_by_all_of_their_length(tmp_path):
    at = np.arange(7500)
    rows = np.c_[eeg(30)[0], eeg(30)[1] * (at > 5000), at, 0 * at + 80]
    (path := tmp_path / "a").write_bytes(b"XDF:" + xdf_stream(1, "Data", 250, TIMES_S, rows))
    assert read_recording(path, ReadOptions()).channels == ("ch1", "ch2")
    write_xdf(path, TIMES_S, [at % 256, rows[:, 1]], TIMES_S[0])
    assert read_recording(path, ReadOptions()).channels == ("ch2",)


@pytest.mark.parametrize(("ids", "second"), [("AB", "B"), ("AA", "#2")])
def test_either_of_two_streams_of_one_name_can_be_read(tmp_path, ids, second):
    def twin(number, source_id):
        names = f"<name>Muse</name><source_id>{source_id}</source_id>".encode()
        whole = xdf_stream(number, "EEG", 250, TIMES_S, number * eeg(30).T, ["P3", "P4"])
        end = 5 + struct.unpack_from("<I", whole, 1)[0]
        info = whole[11:end].replace(f"<name>s{number}</name>".encode(), names)
        return chunk(2, number, info) + whole[end:]

    (path := tmp_path / "a").write_bytes(b"XDF:" + twin(1, ids[0]) + twin(2, ids[1]))
    assert f", {second}" in cli("inspect", path).stderr
    recording = read_recording(path, ReadOptions(variable=second))
    np.testing.assert_array_equal(recording.samples_uv, 2 * eeg(30))
    with pytest.raises(MelodriveError, match="no stream of signals called 'C'"):
        read_recording(path, ReadOptions(variable="C"))
