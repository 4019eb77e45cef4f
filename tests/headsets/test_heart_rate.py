import numpy as np
import pytest

from melodrive.headsets.heart_rate import BeatScreen, BeatSeries, Measurement
from melodrive.packets import Malformed


@pytest.mark.parametrize(
    ("payload", "expected"),
    [
        ("0048", Measurement(72)),
        ("0400", Measurement(0, contact=False)),
        ("164b33032003", Measurement(75, (799.8046875, 781.25), contact=True)),
        ("1948000a005503", Measurement(72, (833.0078125,))),
    ],
)
def test_measurements(payload, expected):
    assert Measurement.parse(bytes.fromhex(payload)) == expected
    assert Measurement.parse(bytes(expected)) == expected


@pytest.mark.parametrize("payload", ["", "00", "104855", "0948"])
def test_a_cut_measurement_is_malformed(payload):
    assert isinstance(Measurement.parse(bytes.fromhex(payload)), Malformed)


def follow(*arrivals):
    series = BeatSeries()
    return [series.follow(measurement, arrival_s) for arrival_s, measurement in arrivals][-1]


STEADY = [(t, Measurement(60, (990.0 + 20 * (t % 2),))) for t in range(6)]


def test_rmssd():
    assert follow(*STEADY[:3]).rmssd_ms is None
    assert follow(*STEADY).rmssd_ms == 20


@pytest.mark.parametrize(
    "interruption",
    [
        [(20, Measurement(90, (700.0,)))],
        [(6, Measurement(0, contact=False)), (7, Measurement(90, (700.0,)))],
        [(6, Measurement(60, (2500.0, 700.0)))],
        [*((t, Measurement(60)) for t in range(6, 12)), (12, Measurement(90, (700.0,)))],
    ],
    ids=["silence", "no contact", "missed beat", "beats that do not add up"],
)
def test_no_difference_is_taken_across_a_gap(interruption):
    assert follow(*STEADY, *interruption).rmssd_ms == 20


def refused(intervals_ms):
    screen = BeatScreen()
    return [interval_ms for interval_ms in intervals_ms if not screen.accepts(interval_ms)]


CALM = [790.0, 810.0] * 5


@pytest.mark.parametrize(
    "fault",
    [[1600.0], [1600.0, 1600.0], [400.0, 400.0], [150.0, 650.0], [700.0, 100.0], [600.0, 1000.0]],
    ids=["missed", "two missed", "extra", "soon after", "just before", "premature"],
)
def test_a_false_beat_is_never_variability(fault):
    series, sent = BeatSeries(), [*CALM, *fault, *CALM]
    arrivals_s = np.cumsum(sent) / 1000
    hearts = [
        series.follow(Measurement(75, (rr_ms,)), at_s)
        for rr_ms, at_s in zip(sent, arrivals_s, strict=True)
    ]
    assert {heart.rmssd_ms for heart in hearts[5:]} == {20}
    assert [rr_ms for heart in hearts for rr_ms in heart.rr_ms] == sent


def test_only_the_intervals_around_a_false_beat_are_refused():
    assert refused([*CALM, 1600, *CALM, 600, 1000, *CALM]) == [1600, 600, 1000]


@pytest.mark.parametrize("start", [[1600.0], [400.0], [0.0], [1600.0] * 5, [450.0] * 30])
def test_the_screen_recovers_from_a_bad_start(start):
    assert sum(interval_ms in CALM for interval_ms in refused([*start, *CALM])) <= 2


@pytest.mark.parametrize("pattern", ["trial*", "kundalini_Y[123]_*"])
def test_the_swings_of_slow_breathing_are_believed(data, pattern):
    paths = list((data / "pulse/paced").glob(pattern))
    assert [refused(np.loadtxt(path)) for path in paths] == [[]] * 6
