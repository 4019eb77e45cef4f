import json
import shutil
from pathlib import Path

import mne
import numpy as np
import pytest

from melodrive.files.formats import read_recording
from melodrive.files.session_folder.saved import load_session
from melodrive.inputs.recording import ReadOptions
from tests.support import cli, eeg, events_of, named, write_csv

SESSION = Path(__file__).parent.parent / "frozen/session-v1-capture"


def exported(source, target):
    outcome = cli("export", source, target)
    assert outcome.status == 0, outcome.stderr
    assert target.stat().st_mode & 0o777 == 0o600
    return target


@pytest.fixture(scope="module")
def original():
    return read_recording(SESSION, ReadOptions())


def test_csv_reads_back_equal(tmp_path, original):
    path = exported(SESSION, tmp_path / "out.csv")
    back = read_recording(path, ReadOptions())
    assert (back.rate_hz, back.channels) == (original.rate_hz, original.channels)
    np.testing.assert_array_equal(back.samples_uv, original.samples_uv)
    assert path.read_text().count(",,\n") == original.missing


def test_a_label_is_never_a_formula(tmp_path):
    source = write_csv(tmp_path / "in.csv", eeg(1), ("=1+1", "@A1"))
    assert exported(source, tmp_path / "out.csv").read_text().startswith("time,'=1+1,'@A1\n")


def test_mne_opens_the_edf_with_its_annotations(tmp_path, original):
    raw = mne.io.read_raw_edf(exported(SESSION, tmp_path / "out.edf"), verbose="warning")
    present = np.isfinite(original.samples_uv)
    assert (raw.info["sfreq"], raw.ch_names) == (250, ["P3", "P4"])
    assert np.abs(raw.get_data(units="uV") - original.samples_uv)[present].max() < 0.02
    notes = raw.annotations
    assert {"phase fitting", "phase calibration", "link lost"} < set(notes.description)
    assert round(notes.duration[notes.description == "BAD_loss"].sum() * 250) == original.missing
    (session_s,) = notes.onset[notes.description == "phase session"]
    assert session_s == load_session(SESSION).calibration["end"]


@pytest.mark.parametrize(("samples", "written"), [(610, 610), (613, 750)])
def test_edf_loses_nothing_of_a_part_second(tmp_path, samples, written):
    signal_uv = eeg(3)[:, :samples] - 150_000
    path = exported(write_csv(tmp_path / "in.csv", signal_uv), tmp_path / "out.edf")
    by_mne = mne.io.read_raw_edf(path, verbose="warning").get_data(units="uV")
    assert by_mne.shape == (2, written)
    for back_uv in (by_mne[:, :samples], read_recording(path, ReadOptions()).samples_uv):
        np.testing.assert_allclose(back_uv, signal_uv, atol=0.01, rtol=0)


def test_json_has_volts_and_the_qualities_that_a_session_gives(tmp_path, original):
    document = json.loads(exported(SESSION, tmp_path / "out.json").read_text())
    recording = document["recording"]
    np.testing.assert_allclose(np.array(recording["channelData"], float) * 1e6, original.samples_uv)
    assert recording["channelData"][0].count(None) == original.missing
    replayed = [each["values"] for each in named(events_of(tmp_path, "replay", SESSION), "quality")]
    assert np.transpose(recording["qualities"]).tolist() == replayed
    assert (document["header"]["sampRate"], recording["nbPackets"]) == (250, len(replayed))


def test_a_refusal_leaves_every_file_as_it_was(tmp_path):
    folder = shutil.copytree(SESSION, tmp_path / "session")
    table = write_csv(tmp_path / "in.csv", eeg(1) * 1e9)
    (link := tmp_path / "link.csv").symlink_to(table)
    (earlier := tmp_path / "earlier.edf").write_text("kept")

    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    before = contents()
    for source, target in [
        (table, table),
        (link, table),
        (table, earlier),
        (table, tmp_path / "out.txt"),
        (table, tmp_path / "absent/out.csv"),
        (folder, folder / "session.json"),
    ]:
        assert cli("export", source, target).status == 1
    assert contents() == before
