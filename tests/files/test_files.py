"""What holds for every format, and our own exports read back."""

import gzip
import json
from datetime import UTC, datetime

import edfio
import numpy as np
import pytest

from melodrive.errors import MelodriveError
from melodrive.files.formats import export_recording, read_recording
from melodrive.inputs.recording import ReadOptions, Recording, distinct
from melodrive.packets import Marker
from melodrive.settings import Settings
from tests.support import eeg, write_csv

SECONDS = np.arange(2500) / 250


def read(path, **options):
    return read_recording(path, ReadOptions(**options))


def write_edf(path, values, unit):
    signals = [
        edfio.EdfSignal(row, 250, label=f"P{at}", physical_dimension=unit)
        for at, row in enumerate(values, 3)
    ]
    edfio.Edf(signals).write(path)
    return path


def write_json(path, volts):
    document = {"header": {"sampRate": 250}, "recording": {"channelData": volts.tolist()}}
    path.write_text(json.dumps(document))
    return path


@pytest.mark.parametrize(
    ("write", "unit"),
    [
        (lambda path, uv: write_csv(path, (uv + 150_000 + 900 * SECONDS) / 1e6), "V"),
        (lambda path, uv: write_csv(path, (uv + 900 * np.sin(314 * SECONDS)) / 1e3), "mV"),
        (lambda path, uv: write_edf(path, uv, "mV"), "uV"),
        (lambda path, uv: write_edf(path, uv / 1e3, ""), "mV"),
        (write_json, "uV"),
    ],
)
def test_a_wrong_unit_is_refused_and_the_right_one_named(tmp_path, write, unit):
    path = write(tmp_path / "eeg", eeg(10))
    with pytest.raises(MelodriveError, match=f"Pass --unit {unit},"):
        read(path)
    assert read(path, unit=unit).samples_uv.std() > 5
    assert read(path, unit="V").samples == 2500


@pytest.mark.parametrize(
    "signal_uv",
    [
        np.zeros((2, 2500)),
        np.full((2, 2500), -150_000.1),
        np.tile(40 * SECONDS, (2, 1)),
        eeg(10) + 5000 * np.sin(2 * np.pi * 3 * SECONDS),
        eeg(10) * [[1], [5000]],
        eeg(10) * [[1], [0]],
        np.clip(eeg(10) * 3000, -12_500, 12_500),
        np.tile(100 * np.sin(2 * np.pi * 50.1 * SECONDS), (2, 1)),
    ],
    ids=["zero", "flat", "ramp", "loose", "one loose", "one flat", "saturated", "mains"],
)
def test_honest_bad_signal_opens(tmp_path, signal_uv):
    for path in (write_csv(tmp_path / "a", signal_uv), write_json(tmp_path / "b", signal_uv / 1e6)):
        np.testing.assert_allclose(read(path).samples_uv, signal_uv, atol=1e-6)


@pytest.mark.parametrize(
    "name", ["snr_feb2017/trueSessionRecordings.txt", "snr_sep2017/calibPb.txt"]
)
def test_the_vendors_vectors_open_in_volts_and_not_as_microvolts(data, tmp_path, name):
    volts = np.loadtxt(data / "melomind" / name, ndmin=2)[:1, :7500]
    np.testing.assert_array_equal(read(write_json(tmp_path / "a", volts)).samples_uv, volts * 1e6)
    assert read(write_csv(tmp_path / "b", volts * 1e6, ["P3"])).samples == volts.size
    with pytest.raises(MelodriveError, match="--unit V"):
        read(write_csv(tmp_path / "c", volts, ["P3"]))


def test_a_rate_that_contradicts_the_file_is_refused(tmp_path):
    path = write_edf(tmp_path / "a.edf", eeg(2), "uV")
    assert read(path, rate_hz=250).rate_hz == 250
    with pytest.raises(MelodriveError, match="250 Hz, but --rate says 256"):
        read(path, rate_hz=256)


def test_numbering_takes_no_name_that_is_in_use():
    assert distinct(["a", "A", "a_2", "a"]) == ("a", "A_3", "a_2", "a_4")


@pytest.mark.parametrize(("name", "error_uv"), [("out.edf", 0.01), ("out.json", 1e-13)])
def test_an_export_reads_back(tmp_path, name, error_uv):
    signal_uv = eeg(3)[:, :613]
    signal_uv[:, 100:130] = signal_uv[1, 120:200] = signal_uv[:, 610:] = np.nan
    started = datetime(2024, 5, 6, 7, 8, 9, tzinfo=UTC)
    original = Recording(250, ("P3", "Fp1"), signal_uv, (Marker(300, "trigger"),), started)
    export_recording(original, tmp_path / name, Settings())
    back = read(tmp_path / name)
    np.testing.assert_allclose(back.samples_uv, signal_uv, atol=error_uv, rtol=0)
    assert (back.rate_hz, back.channels, back.markers) == (250, ("P3", "Fp1"), original.markers)
    assert back.started.replace(tzinfo=UTC) == started


def test_json_may_be_gzipped_utf16_but_not_cut_or_of_another_kind(tmp_path):
    text = write_json(path := tmp_path / "a", eeg(2) / 1e6).read_text()
    path.write_bytes(gzip.compress(text.encode("utf-16")))
    np.testing.assert_allclose(read(path, channels=("P4",)).samples_uv, eeg(2)[1:])
    for content, cause in (
        (text[:-100], "cut short"),
        (text.replace("sampRate", "other"), "--rate"),
        ('{"recording": 1}', "channelData"),
    ):
        path.write_text(content)
        with pytest.raises(MelodriveError, match=cause):
            read(path)
