"""Every real text file, against a reading made with nothing but the csv module."""

import csv
from datetime import datetime

import numpy as np
import pytest

from melodrive.errors import MelodriveError
from melodrive.files.text.text_recording import read_text
from melodrive.inputs.recording import ReadOptions

MUSE = ("TP9", "AF7", "AF8", "TP10")
OPENBCI = tuple(f"EXG Channel {at}" for at in range(8))


def plain_reading(path, skip, first, count):
    rows = list(csv.reader(path.read_text().splitlines()[skip:]))
    return np.array([row[first : first + count] for row in rows if row[first]], float).T


@pytest.mark.parametrize(
    ("pattern", "files", "skip", "first", "rate_hz", "channels"),
    [
        ("muselsl/*", 4, 1, 1, 256, MUSE),
        ("mindmonitor/personA*", 1, 1, 21, 256, MUSE),
        ("openbci/*v6*", 1, 5, 1, 250, OPENBCI),
        ("openbci/*sampleData*", 1, 6, 1, 250, OPENBCI),
    ],
)
def test_unbroken_files(data, pattern, files, skip, first, rate_hz, channels):
    paths = list((data / "formats").glob(pattern))
    assert len(paths) == files
    for path in paths:
        recording = read_text(path, ReadOptions())
        assert (recording.rate_hz, recording.channels) == (rate_hz, channels)
        assert np.array_equal(recording.samples_uv, plain_reading(path, skip, first, len(channels)))


@pytest.mark.parametrize(("old", "new"), [(",", ","), (",", "\t"), ("\n", ",\n")])
def test_brainflows_counter_shows_three_lost_samples(data, read, old, new):
    path = data / "formats/brainflow/EyesSubject1Session1.csv"
    recording = read(path.read_text().replace(old, new))
    counter = plain_reading(path, 0, 0, 1)[0]
    positions = np.unwrap(counter, period=256).astype(int)
    assert (recording.rate_hz, recording.samples, recording.missing) == (250, 7503, 3)
    assert np.array_equal(recording.samples_uv[:, positions], plain_reading(path, 0, 1, 8))


def test_a_hole_longer_than_the_counters_turn_is_counted_exactly(data, read):
    lines = next(data.glob("formats/openbci/*sampleData*")).read_text().splitlines(keepends=True)
    recording = read("".join(lines[:1000] + lines[1601:]))
    assert (recording.samples, recording.missing) == (2500, 601)


def test_mind_monitors_events_and_holes(data, read):
    lines = next(data.glob("formats/mindmonitor/personA*")).read_text().splitlines(keepends=True)
    whole = read("".join(lines))
    events = [at for at, line in enumerate(lines[1:]) if "/muse/" in line]
    assert [each.sample for each in whole.markers] == [at - n for n, at in enumerate(events)]
    assert whole.markers[0].text == "/muse/elements/blink"
    assert whole.started == datetime(2021, 7, 27, 0, 55, 29, 448000)
    holed = read("".join(lines[:1400] + lines[1700:]))
    assert holed.rate_hz == 256
    assert holed.missing == pytest.approx(300, abs=6)


@pytest.mark.parametrize("name", ["testmusemonitor.csv", "muse-monitor2.csv"])
@pytest.mark.parametrize("rate_hz", [None, 256])
def test_a_row_a_second_is_refused_with_the_setting(data, name, rate_hz):
    with pytest.raises(MelodriveError, match="Recording Interval to Constant"):
        read_text(data / "formats/mindmonitor" / name, ReadOptions(rate_hz=rate_hz))


def test_uci(data):
    path = data / "formats/uci/co2a0000364.rd.000"
    recording = read_text(path, ReadOptions())
    assert (recording.rate_hz, recording.channels[:2]) == (256, ("Fp1", "Fp2"))
    assert np.array_equal(recording.samples_uv, np.loadtxt(path, usecols=3).reshape(64, 256))


def test_bare_numbers_need_the_rate(data):
    path = data / "artifacts/Subj_1/blink_1.txt"
    with pytest.raises(MelodriveError, match="--rate"):
        read_text(path, ReadOptions())
    recording = read_text(path, ReadOptions(rate_hz=1000))
    assert np.array_equal(recording.samples_uv, np.loadtxt(path, ndmin=2))
