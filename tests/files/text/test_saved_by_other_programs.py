import numpy as np
import pytest
from structlog.testing import capture_logs

from melodrive.errors import MelodriveError
from melodrive.packets import Marker

ROWS = 1000
AT = np.arange(ROWS)
SIGNAL_UV = np.random.default_rng(0).normal(0, 10, (8, ROWS)).round(2)
STAMPS_S = 1.7e9 + AT / 250


def table(header, *columns):
    lines = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return "".join(f"{line}\n" for line in [*filter(None, [header]), *lines])


def sparse(cells):
    return [cells.get(at, "") for at in range(ROWS)]


def test_an_event_with_no_value_is_marked_by_its_number(read):
    header = "Timestamp,EEG.Pz,MarkerIndex,MarkerType,MarkerValueInt"
    events = sparse({100: 1, 300: 2}), sparse({100: 1, 300: 1}), sparse({300: 7})
    recording = read(table(header, STAMPS_S, SIGNAL_UV[0], *events))
    assert recording.markers == (Marker(100, "MarkerIndex 1"), Marker(300, "7"))


@pytest.mark.parametrize("filled", [1, 32, 450])
def test_sums_beside_a_table_are_neither_channels_nor_markers(read, filled):
    sums = sparse({at: 3.9 + SIGNAL_UV[0, at] for at in range(filled)})
    with capture_logs() as logs:
        recording = read(table("", AT % 32, *SIGNAL_UV, sparse({}), STAMPS_S, sums))
    assert np.array_equal(recording.samples_uv, SIGNAL_UV)
    assert not recording.markers
    assert "ch9 (mostly empty)" in logs[0]["event"]


@pytest.mark.parametrize("header", ["", "a,b,c,d"])
def test_plain_columns_are_judged_by_all_of_their_length(read, header):
    late = np.where(AT < 450, 0, SIGNAL_UV[1])
    recording = read(table(header, SIGNAL_UV[0], late, 0 * AT + 80, AT // 2 % 100), rate_hz=250)
    assert np.array_equal(recording.samples_uv, [SIGNAL_UV[0], late])


def test_a_counter_on_a_line_of_its_own_is_not_eeg(read):
    lines = np.tile([AT % 250, *SIGNAL_UV[:2]], 2)
    assert read(table("", *lines.T), rate_hz=250).channels == ("ch2", "ch3")


def test_an_export_keeps_its_flat_channel(read):
    assert read(table("time,a,b", AT / 250, SIGNAL_UV[0], 0 * AT)).channels == ("a", "b")


@pytest.mark.parametrize(
    ("header", "width"), [("0,1,2,3", 4), ("1,2,3,4", 4), ("0,1", 2), (",0,1,2", 3)]
)
def test_numbers_of_columns_are_no_sample(read, header, width):
    index = [AT] if header.startswith(",") else []
    recording = read(table(header, *index, *SIGNAL_UV[:width]), rate_hz=250)
    assert np.array_equal(recording.samples_uv, SIGNAL_UV[:width])


@pytest.mark.parametrize("index", [[], [AT]])
def test_a_boards_table_saved_from_a_data_frame(read, index):
    header = "," * len(index) + ",".join(map(str, range(24)))
    others = np.tile(SIGNAL_UV[0], (13, 1))
    recording = read(table(header, *index, AT % 256, *SIGNAL_UV, *others, STAMPS_S, 0 * AT))
    assert recording.rate_hz == 250
    assert np.array_equal(recording.samples_uv, SIGNAL_UV)


@pytest.mark.parametrize("label", ["", "Unnamed: 0"])
@pytest.mark.parametrize(
    "form", ["{:.3f}", "170000000{:.3f}", "2024-01-02 10:00:0{:.6f}", "0 days 00:00:0{:.3f}"]
)
def test_times_in_an_index_with_no_label(read, label, form):
    recording = read(table(f"{label},P3,P4", map(form.format, AT / 250), *SIGNAL_UV[:2]))
    assert (recording.rate_hz, recording.samples, recording.channels) == (250, ROWS, ("P3", "P4"))


@pytest.mark.parametrize("torn_s", [1634.8, 1.7e12])
@pytest.mark.parametrize("rows", [[500], [499, 500], [0], [ROWS - 1]])
def test_torn_times_beside_a_pause_or_at_an_end(read, rows, torn_s):
    times_s = STAMPS_S + 20 * (AT > 500)
    times_s[rows] = torn_s
    with capture_logs() as logs:
        recording = read(table("timestamps,P3", times_s, SIGNAL_UV[0]))
    assert (recording.rate_hz, recording.samples, recording.missing) == (250, 6000, 5000)
    assert recording.started.timestamp() == pytest.approx(1.7e9, abs=1e-3)
    (warning,) = logs
    assert f"{len(rows)} row(s) whose time fits nowhere" in warning["event"]


def test_thinned_rows_are_refused_with_their_true_rate(read):
    with pytest.raises(MelodriveError, match="about 28 rows a second") as refusal:
        read(table("TimeStamp,RAW_TP9", 1.7e9 + AT / 28, SIGNAL_UV[0]))
    assert "Constant" not in refusal.value.remedy
