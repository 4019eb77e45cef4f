import numpy as np
import pytest

import melodrive
from tests.support import eeg

# The rate, and the numbers of channels, samples, missing samples and markers.
FIELD = {
    "field/ganglion-loss/brainflow_30_lost.csv": (200, 4, 3015, 30, 0),
    "field/ganglion-loss/gui4_counter_0_200.txt": (200, 4, 3015, 273, 0),
    "field/stray-counter/two_stray_rows.txt": (250, 8, 2500, 0, 0),
    "field/labels/emotivpro.csv": (128, 14, 1280, 0, 1),
    "field/ganglion-old-heading/gui3_ganglion.txt": (200, 4, 3000, 0, 0),
    "field/not-brainflow/crown.csv": (256, 8, 2048, 0, 0),
    "field/not-brainflow/enobio.easy": (500, 8, 2500, 0, 0),
    "field/not-eeg/openvibe_old.csv": (512, 3, 2560, 0, 0),
    "field/stated-rate/dotted_heading.csv": (250, 2, 2500, 0, 0),
    "field/stated-rate/emotiv_testbench.csv": (128, 14, 1290, 0, 0),
    "field/stated-rate/unix_ts.csv": (256, 5, 2560, 0, 0),
    "field/marker-line-break/rec.csv": (250, 2, 750, 0, 2),
}
SIGNAL_UV = eeg(6).round(2)


@pytest.mark.parametrize("name", FIELD)
def test_a_shape_from_the_field(data, name):
    found = melodrive.read(data / name)
    counts = len(found.channels), found.samples, found.missing, len(found.markers)
    assert (found.rate_hz, *counts) == FIELD[name]
    assert 3 < np.nanstd(found.samples_uv[0]) < 100


def table(tmp_path, heading, first_cells, more=None):
    lines = [f"{cell},{a},{b}" for cell, (a, b) in zip(first_cells, SIGNAL_UV.T, strict=True)]
    for at, line in sorted((more or {}).items(), reverse=True):
        lines.insert(at, line)
    (tmp_path / "a.csv").write_text("\n".join([heading, *lines, ""]))
    return tmp_path / "a.csv"


@pytest.mark.parametrize("turn", [201, 256, 10**6])
@pytest.mark.parametrize("strays", [[65], [999], [3, 170], [40, 41]])
def test_stray_rows_are_left_out_wherever_they_fall(tmp_path, capsys, turn, strays):
    more = dict.fromkeys((700, 2 * (turn % 1000) or 900), "\n".join(f"{n},9,9" for n in strays))
    path = table(tmp_path, "fs = 250\ncounter,P3,P4", np.arange(1500) % turn, more)
    np.testing.assert_array_equal(melodrive.read(path).samples_uv, SIGNAL_UV)
    assert f"{2 * len(strays)} row(s)" in str(capsys.readouterr())


def test_a_row_with_only_a_wrong_number_or_time_is_kept(tmp_path):
    for heading, cells in (("fs = 250\ncounter", np.arange(1500) % 256), ("time", np.r_[:6:0.004])):
        cells[1000] = 77 if "counter" in heading else 1e9
        found = melodrive.read(table(tmp_path, f"{heading},P3,P4", cells))
        np.testing.assert_array_equal(found.samples_uv, SIGNAL_UV)
        assert not found.markers


def test_rows_out_of_turn_are_joined_at_both_ends(tmp_path):
    times_s = 1.6e9 + np.r_[0:500, -9000:-8500, 500:1000] / 250
    found = melodrive.read(table(tmp_path, "timestamps,P3,P4", times_s))
    assert [(each.sample, each.text) for each in found.markers] == [
        (n, "restart") for n in (500, 1000)
    ]
    assert (found.rate_hz, found.missing) == (250, 0)


def test_a_hole_of_years_is_refused(tmp_path):
    times_s = 1.6e9 + np.arange(1500) / 250 + 1e8 * (np.arange(1500) >= 1400)
    with pytest.raises(melodrive.MelodriveError, match=r"100,000,000 s after data row 1400,"):
        melodrive.read(table(tmp_path, "timestamps,P3,P4", times_s))


def test_a_marker_may_hold_line_breaks_and_a_stray_quote_swallows_nothing(tmp_path):
    more = {300: ',,,"one,\n""two""\nthree"', 900: ',,,"open'}
    found = melodrive.read(table(tmp_path, "time,P3,P4,marker", np.r_[:6:0.004], more))
    assert [each.text for each in found.markers] == ['one, "two" three', "open"]
    assert found.samples == 1500
