import numpy as np
import pytest

from melodrive.inputs.counters import count_strides

N = np.arange(6000)
PACKETS = np.arange(1000)


def ganglion(packets):
    """Two rows a packet, but one in packet 0."""
    return np.repeat(packets, np.where(packets, 2, 1))


@pytest.mark.parametrize(
    ("numbers", "first"),
    [
        (ganglion(PACKETS % 100), 238),
        (ganglion(PACKETS % 100 + 100 * (abs(PACKETS - 517) < 50)), 238),
        (ganglion(np.where(PACKETS % 101, 100 + PACKETS % 101, 0)), 240),
        (N // 16 % 256 << 8 | N // 4 % 256, 240),
    ],
    ids=["ganglion", "ganglion that switches its range", "older ganglion", "athena"],
)
def test_only_a_loss_is_counted(numbers, first):
    assert set(count_strides(numbers.astype(float)).strides) == {1}
    strides = count_strides(np.delete(numbers, range(first, first + 8)).astype(float)).strides
    assert (np.flatnonzero(strides > 1).tolist(), strides.max()) == ([first - 1], 9)
