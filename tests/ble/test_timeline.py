import numpy as np
import pytest

from melodrive.ble.timeline import EegTimeline
from melodrive.headsets.codec import Frame


def place(arrivals):
    """Take (counter, the frame's true position), and return each packet's loss and start."""
    timeline = EegTimeline(250, 1 << 16)
    placed = [
        timeline.place(Frame(counter, np.full((2, 10), float(slot))), 100 + slot * 0.04)
        for counter, slot in arrivals
    ]
    return [(packet.lost_before, packet.first_sample) for packet in placed if packet]


@pytest.mark.parametrize(
    ("arrivals", "expected"),
    [
        pytest.param([(900, 0), (901, 1)], [(0, 0), (0, 10)], id="any first counter"),
        pytest.param([(65535, 0), (0, 1)], [(0, 0), (0, 10)], id="wrap"),
        pytest.param([(65534, 0), (2, 4)], [(0, 0), (30, 40)], id="loss across the wrap"),
        pytest.param([(5, 0), (5, 0), (6, 1)], [(0, 0), (0, 10)], id="duplicate"),
        pytest.param([(5, 0), (6, 1), (5, 0), (7, 2)], [(0, 0), (0, 10), (0, 20)], id="old twin"),
        pytest.param([(5, 0), (7, 2), (6, 1), (8, 3)], [(0, 0), (10, 20), (0, 30)], id="late"),
        pytest.param([(900, 0), (0, 1)], [(0, 0), (0, 10)], id="restart"),
        pytest.param([(900, 0), (0, 51)], [(0, 0), (0, 10)], id="restart after a pause"),
        pytest.param([(0, 0), (1, 1), (0, 2)], [(0, 0), (0, 10), (0, 20)], id="early restart"),
        pytest.param([(0, 0), (9000, 9000)], [(0, 0), (89990, 90000)], id="long real loss"),
    ],
)
def test_loss_is_counted_exactly(arrivals, expected):
    assert place(arrivals) == expected


def test_a_new_subscription_forgets_the_counter():
    timeline = EegTimeline(250, 1 << 16)
    frame = Frame(0, np.zeros((2, 10)))
    timeline.place(frame, 1.0)
    timeline.interrupt()
    assert timeline.place(frame, 3.04).lost_before == 500


def test_timestamps_never_go_back_when_frames_come_in_a_burst():
    timeline = EegTimeline(250, 1 << 16)
    stamps = [timeline.place(Frame(n, np.zeros((2, 10))), 5.0).timestamp_s for n in range(20)]
    assert (np.diff(stamps) > 0).all()
