"""Each binary format against the library that the field reads it with."""

import shutil

import edfio
import mne
import numpy as np
import pytest
import scipy.io

from melodrive.errors import MelodriveError
from melodrive.files.formats import read_recording
from melodrive.inputs.recording import ReadOptions
from melodrive.packets import Marker
from tests.support import cli, eeg


def read(path, **options):
    return read_recording(path, ReadOptions(**options))


def write_edf(path, rows, labels, unit="uV"):
    signals = [
        edfio.EdfSignal(row, 250, label=label, physical_dimension=unit)
        for row, label in zip(rows, labels, strict=True)
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(2.5, None, "go")]).write(path)
    return path


@pytest.mark.parametrize(
    ("name", "rate_hz", "rows"),
    [
        ("formats/bdf/test.bdf", 2048, [*range(64), 69, 70]),
        ("eegmmidb/S001R01.edf", 160, range(64)),
        ("eegmat/Subject00_2.edf", 500, range(19)),
        ("formats/brainvision/test.vhdr", 1000, range(26)),
    ],
)
def test_real_files_equal_mne(data, name, rate_hz, rows):
    ours, theirs = read(data / name), mne.io.read_raw(data / name, verbose="error")
    assert ours.rate_hz == theirs.info["sfreq"] == rate_hz
    np.testing.assert_allclose(ours.samples_uv, theirs.get_data(list(rows)) * 1e6, atol=1e-6)
    assert ours.started.replace(tzinfo=None) == theirs.info["meas_date"].replace(tzinfo=None)
    p3 = next(at for at, label in enumerate(theirs.ch_names) if "P3" in label.strip(".").split())
    assert ours.channels.index("P3") == p3


def test_bdf_triggers_are_markers(data):
    raw = mne.io.read_raw(path := data / "formats/bdf/test.bdf", verbose="error")
    events = mne.find_events(raw, verbose="error")
    assert read(path).markers == tuple(Marker(at, str(code)) for at, _, code in events) != ()


def test_only_eeg_is_read_and_repeats_are_numbered(tmp_path):
    labels = ["P3", "EEG A2-A1", "ECG", "EEG P3-REF", "HEOG", "TRG", "STI 014", "Resp", "P3"]
    path = write_edf(tmp_path / "any.name", signal_uv := eeg(4, channels=9), labels)
    assert read(path).channels == ("P3", "P3_2", "P3_3")
    np.testing.assert_allclose(
        read(path, channels=("P3_3",)).samples_uv[0], signal_uv[8], atol=0.01
    )


def discontinuous(path, last_start):
    signals = [edfio.EdfSignal(eeg(4)[0], 250, label="P3", physical_dimension="uV")]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(3.5, None, "x" * 20)]).write(path)
    before = b"+3\x14\x14\0+3.5\x14" + b"x" * 20
    after = (b"+%d\x14\x14\0+%d.5\x14" % (last_start, last_start)).ljust(len(before), b"x")
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(before, after))
    return path


def test_a_pause_in_edf_is_missing_samples(tmp_path):
    recording = read(discontinuous(tmp_path / "d.edf", 7))
    assert np.flatnonzero(np.isnan(recording.samples_uv[0])).tolist() == list(range(750, 1750))
    np.testing.assert_allclose(recording.samples_uv[0, 1750:], eeg(4)[0, 750:], atol=0.01)
    assert [marker.sample for marker in recording.markers] == [1875]
    with pytest.raises(MelodriveError, match="hole of"):
        read(discontinuous(tmp_path / "d.edf", 99_999_999))
    outcome = cli("inspect", discontinuous(tmp_path / "d.edf", 1), "--json")
    assert '"samples": 1000, "missing": 0' in outcome.stdout
    assert "record 4 has no time after" in outcome.stderr


def test_a_cut_edf_opens_with_a_warning_and_an_absurd_one_not_at_all(tmp_path):
    whole = (path := write_edf(tmp_path / "a.edf", eeg(4), ["P3", "P4"])).read_bytes()
    path.write_bytes(whole[:-10])
    outcome = cli("inspect", path, "--json")
    assert '"samples": 750' in outcome.stdout
    assert "holds 3 whole records" in outcome.stderr
    path.write_bytes(whole[:252] + b"9999" + whole[256:])
    with pytest.raises(MelodriveError, match="too large"):
        read(path)


def test_brainvision_opens_from_any_file_renamed_and_in_utf16(data, tmp_path):
    source = data / "formats/brainvision/test.vhdr"
    for ending in (".eeg", ".vmrk"):
        shutil.copyfile(source.with_suffix(ending), tmp_path / f"Renamed{ending.upper()}")
    (tmp_path / "Renamed.vhdr").write_text(source.read_text("utf-8"), "utf-16", newline="\r\n")
    original = read(source)
    notes = mne.io.read_raw(source, verbose="error").annotations
    theirs = {Marker(round(note["onset"] * 1000), note["description"]) for note in notes}
    assert {each for each in theirs if "New Segment" not in each.text} == set(original.markers)
    for path in tmp_path.iterdir():
        np.testing.assert_array_equal(read(path).samples_uv, original.samples_uv)
        assert read(path).markers == original.markers
    (tmp_path / "Renamed.EEG").rename(tmp_path / "other.eeg")
    with pytest.raises(MelodriveError, match=r"test\.eeg, which is missing"):
        read(tmp_path / "Renamed.vhdr")
    with pytest.raises(MelodriveError, match="no header beside it"):
        read(tmp_path / "other.eeg")


def test_fif_by_content_with_its_types_and_first_sample(tmp_path, capsys):
    volts = np.vstack([eeg(4, channels=3) / 1e6, 5 * (np.arange(1000) // 10 == 70)])
    info = mne.create_info(["P3", "X", "P4", "Y"], 250, ["eeg", "ecg", "eeg", "stim"])
    raw = mne.io.RawArray(volts, info, first_samp=5000, verbose="error")
    raw.set_annotations(mne.Annotations([2], [0], ["go"]))
    raw.save(tmp_path / "a_raw.fif", verbose="error")
    recording = read((tmp_path / "a_raw.fif").rename(tmp_path / "recording"))
    assert (recording.rate_hz, recording.channels) == (250, ("P3", "P4"))
    np.testing.assert_allclose(recording.samples_uv, volts[[0, 2]] * 1e6, atol=1e-4)
    assert recording.markers == (Marker(500, "go"), Marker(700, "5"))
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(
    ("name", "nested"), [("a.set", True), ("a.set", False), ("a.mat", True), ("a.fdt", False)]
)
def test_eeglab(tmp_path, name, nested):
    signal_uv = eeg(4, channels=3).astype("<f4")
    fields = {
        "nbchan": 3.0,
        "pnts": 1000.0,
        "trials": 1.0,
        "srate": 250.0,
        "data": signal_uv,
        "chanlocs": np.rec.fromarrays([["P3", "P4", "VEOG"]], names="labels"),
        "event": np.rec.fromarrays([["go", "stop"], [501.0, 601.0]], names="type,latency"),
    }
    if name == "a.fdt":
        signal_uv.T.tofile(tmp_path / name)
        fields["data"] = name
    dataset = tmp_path / name.replace("fdt", "set")
    scipy.io.savemat(dataset, {"EEG": fields} if nested else fields, appendmat=False)
    recording = read(tmp_path / name)
    assert (recording.rate_hz, recording.channels) == (250, ("P3", "P4"))
    np.testing.assert_allclose(recording.samples_uv, signal_uv[:2], atol=1e-4)
    assert recording.markers == (Marker(500, "go"), Marker(600, "stop"))


def test_the_blinks_need_a_rate_and_their_unit_is_not_assumed_in_silence(data):
    path = data / "blinks/Training_EEG.mat"
    assert "--rate" in cli("inspect", path).stderr
    assert "read as microvolts" in cli("inspect", path, "--rate", 400).stderr
    assert "train_eeg (19x9600)" in cli("inspect", path, "--variable", "eeg").stderr
    theirs = scipy.io.loadmat(path)["train_eeg"]
    np.testing.assert_array_equal(read(path, rate_hz=400).samples_uv, theirs)


def test_a_mat_variable_can_be_named_within_a_struct(tmp_path):
    rest = np.vstack([np.arange(1000), eeg(4)]).T
    labels = np.array(["t", "p3", "p4"], object)
    struct = {"rest": rest, "task": 2 * rest, "Fs": 250, "labels": labels}
    scipy.io.savemat(path := tmp_path / "a.mat", {"s": struct})
    with pytest.raises(MelodriveError, match=r"--variable with one of: s\.rest .*s\.task"):
        read(path)
    recording = read(path, variable="s.task")
    assert (recording.rate_hz, recording.channels) == (250, ("P3", "P4"))
    np.testing.assert_array_equal(recording.samples_uv, 2 * eeg(4))


def test_a_mat_type_that_would_crash_scipy_is_refused(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"x": eeg(1)})
    doubles = np.array([9, 4000], "<u4").tobytes()
    path.write_bytes(path.read_bytes().replace(doubles, b"\x0e" + doubles[1:]))
    with pytest.raises(MelodriveError, match="damaged"):
        read(path, rate_hz=250)


@pytest.mark.parametrize(
    "name", ["formats/bdf/test.bdf", "formats/xdf/ssvep_example.xdf", "blinks/Training_EEG.mat"]
)
def test_damage_gives_a_recording_or_one_line(data, tmp_path, name):
    whole, rng = (data / name).read_bytes()[:500_000], np.random.default_rng(0)
    refusals = []
    for _ in range(12):
        damaged = bytearray(whole[: int(len(whole) ** rng.uniform(0.3, 1))])
        damaged[rng.integers(min(len(damaged), 3000))] ^= int(rng.integers(1, 256))
        (tmp_path / "damaged").write_bytes(damaged)
        outcome = cli("inspect", tmp_path / "damaged")
        refusals += [outcome] * outcome.status
    assert refusals
    assert all(each.stdout == "" and "Traceback" not in each.stderr for each in refusals)
