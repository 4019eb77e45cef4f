import gzip

import numpy as np
import pytest

from melodrive.errors import MelodriveError
from melodrive.files.text.text_recording import as_csv
from melodrive.inputs.recording import Recording
from melodrive.packets import Marker
from melodrive.settings import Settings
from tests.support import eeg

SIGNAL_UV = eeg(1).round(2)
ROWS = [f"{at / 250:.3f},{a:.2f},{b:.2f}\n" for at, (a, b) in enumerate(SIGNAL_UV.T)]
BODY = "".join(ROWS)
CLEAN = "time,P3,P4\n" + BODY
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": ("Zeit,P3 (µV),P4 (µV)\n" + BODY).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "spaces": CLEAN.replace(",", "   "),
    "quotes": '"' + CLEAN.replace(",", '","').replace(".", ",").replace("\n", '"\n"')[:-1],
    "title": "Monday,,\n2024-01-02 10:00:00,,\n,,\n" + CLEAN + ",,\n\nEnd of export,,\n",
    "labels": "# TIME, EEG P3-REF ,p4..\n" + BODY,
    "no last line feed": CLEAN[:-1],
    "cut in a row": CLEAN + "1.000,3",
    "cut in a number": CLEAN + "1.000,3.25,1",
    "power cut": CLEAN + "1.0" + "\0" * 999,
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same(read, way):
    recording = read(SAVED[way])
    assert (recording.rate_hz, recording.channels) == (250, ("P3", "P4"))
    assert np.array_equal(recording.samples_uv, SIGNAL_UV)


@pytest.mark.parametrize("header", ["time,P3 [mV],P4_V\n", "time,P3,P4\ns,mV,V\n"])
def test_stated_units_are_obeyed_unless_overridden(read, header):
    assert np.array_equal(read(header + BODY).samples_uv, SIGNAL_UV * [[1e3], [1e6]])
    assert np.array_equal(read(header + BODY, unit="uV").samples_uv, SIGNAL_UV)


def test_our_export_reads_back_equal(read):
    signal_uv = eeg(2, channels=4)
    signal_uv[:, :3] = signal_uv[1, 40:90] = signal_uv[:, -2:] = np.nan
    original = Recording(256.0, ("=cmd()", "P3", "2", "links, ü"), signal_uv)
    recording = read(b"".join(as_csv(original, lambda _: None, Settings())))
    assert (recording.rate_hz, recording.channels) == (256, original.channels)
    assert np.array_equal(recording.samples_uv, signal_uv, equal_nan=True)


@pytest.mark.parametrize(
    "label",
    [
        "COUNTER",
        "sampleIndex",
        "accX",
        "Accel Channel 0",
        "gyro_z",
        "Marker0",
        "Right AUX",
        "Alpha_TP9",
        "Battery",
        "ekg",
        "ECG (mV)",
        "lsl_timestamp",
        "Unnamed: 0",
        "HeadBandOn",
        "package_num",
    ],
)
def test_what_is_never_eeg(read, label):
    assert read(f"left,{label}\n1,7\n2,7\n", rate_hz=250).channels == ("left",)


def test_plain_labels_give_way_to_electrodes(read):
    assert read("ch1,A,left\n1,2,3\n", rate_hz=250).channels == ("ch1", "A", "left")
    assert read("foo,T3\n1,2\n", rate_hz=250).channels == ("T7",)
    assert read("foo,T3\n1,2\n", rate_hz=250, channels=("foo",)).channels == ("foo",)


def test_events_take_no_sample(read):
    rows = [row.replace("\n", ",7\n" if at in (5, 6) else ",0\n") for at, row in enumerate(ROWS)]
    rows[100:100] = ["0.398,,,blink\n", "eyes closed\n"]
    recording = read("time,P3,P4,Marker\n" + "".join(rows))
    assert np.array_equal(recording.samples_uv, SIGNAL_UV)
    assert recording.markers == (Marker(5, "7"), Marker(100, "blink"), Marker(100, "eyes closed"))


def test_empty_cells_are_missing_samples_with_no_clock_too(read):
    recording = read("P3,P4\n1,2\n,\n3,\n5,6\n,\n", rate_hz=250)
    assert np.array_equal(recording.samples_uv[0], [1, np.nan, 3, 5], equal_nan=True)


@pytest.mark.parametrize(
    ("line", "words"),
    [("0.4,1.5,oops", "'oops' under 'P4'"), ("0.4,1.5", "2 cells"), ("0,4,1,5,2,5", "6 cells")],
)
def test_a_bad_line_is_named_however_far_down(read, line, words):
    with pytest.raises(MelodriveError, match=f"line 37502: {words}"):
        read("time,P3,P4\n" + BODY * 150 + line + "\n" + BODY)


@pytest.mark.parametrize(
    ("title", "rate", "mark", "footer"),
    [
        (
            "RAW Data export file (tab separated)",
            "Output rate:\t256\tSamples/sec.",
            ".",
            "<end of exported RAW data>",
        ),
        (
            "Unbearbeiteter Daten-Export (tab separat)",
            "Ausgabegeschwindigkeit:\t256\tSamples/sek.",
            ",",
            "<Unbearbeitete Daten exportiert>",
        ),
    ],
)
@pytest.mark.parametrize("time", [str, lambda at: f"00:00:{at // 256:02}"])
def test_biotrace(read, title, rate, mark, footer, time):
    signal_uv = eeg(3, channels=1, rate_hz=256).round(3)
    rows = "".join(
        f"{time(at)}\t{value}\t2.5\t{'start' * (at == 9)}\t\n".replace(".", mark)
        for at, value in enumerate(signal_uv[0])
    )
    recording = read(
        f"{title}\n\nClient:\tA B\nSession:\t1\nDate:\t02-01-2024\nTime:\t10:00:00\n"
        f"Duration:\t3\tSeconds.\n{rate}\n\n\t256 SPS\t32 SPS\n"
        f"TIME\tSensor-A:EEG\tSensor-E:SC/GSR\tEvents\t\n\n\n{rows}\n{footer}\n"
    )
    assert (recording.rate_hz, recording.channels) == (256, ("Sensor-A:EEG",))
    assert np.array_equal(recording.samples_uv, signal_uv)
    assert recording.markers == (Marker(9, "start"),)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"%PDF-1.7\n1 0 obj\n", "a PDF"),
        ("Dear all,\nat that time we were 3, or 4.\nYours, Ann\n", "no table of numbers"),
        (np.random.default_rng(0).bytes(9000), "binary data"),
        ("time,P3,P4\n", "holds no samples"),
        (gzip.compress(b""), "is empty"),
        ("time,ECG\n0,1\n0.004,2\n", "no EEG column"),
        ("time,P3 (counts)\n0,1\n0.004,2\n", "--unit"),
    ],
    ids=["pdf", "prose", "random", "labels only", "empty gzip", "ecg", "counts"],
)
def test_the_true_reason_is_given(read, content, words):
    with pytest.raises(MelodriveError, match=words):
        read(content)


def test_a_mark_that_could_mean_two_things_is_never_guessed(read):
    mixed = read('time,P3\n0.000,"30,762"\n0.004,"0,977"\n')
    assert mixed.samples_uv.tolist() == [[30.762, 0.977]]
    assert read('time,P3\n0.000,"1,500.25"\n0.004,2.5\n').samples_uv.tolist() == [[1500.25, 2.5]]
    with pytest.raises(MelodriveError, match="line 2: '30,762'"):
        read('time,P3\n0.000,"30,762"\n0.004,2.5\n')


def test_a_spreadsheets_error_is_no_comment(read):
    with pytest.raises(MelodriveError, match="line 2: '#DIV/0!'"):
        read("time,P3,P4\n#DIV/0!,1,2\n" + BODY)


def test_an_export_that_begins_with_a_long_loss(read):
    signal_uv = eeg(3, channels=1)
    signal_uv[:, :600] = np.nan
    recording = read(
        b"".join(as_csv(Recording(250.0, ("left",), signal_uv), lambda _: None, Settings()))
    )
    assert np.array_equal(recording.samples_uv, signal_uv, equal_nan=True)
