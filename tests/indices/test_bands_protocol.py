import pytest

from melodrive.errors import MelodriveError
from melodrive.indices.band_tables import goal, read_bands

THETA = {"name": "theta", "hz": [4, 8], "aim": "down"}


def test_the_goal_is_put_in_words():
    beta = {"name": "beta", "from_peak_hz": [2, 20], "aim": "up"}
    assert goal(read_bands([THETA])) == "less theta"
    assert goal(bands := read_bands([THETA, beta])) == "more beta against theta"
    assert [each.around(9) for each in bands] == [(4, 8), (11, 29)]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"hz": [8, 4]}, "band 1, hz cannot be"),
        ({"hz": [4, 99]}, "from 1 to 45"),
        ({"hz": "4-8"}, "LOW, HIGH"),
        ({"from_peak_hz": [0, 2]}, "either"),
        ({"aim": "raise"}, "up, down, stay down"),
        ({"aim": "stay down"}, "no band is trained"),
        ({"limit": 2}, "stay down"),
        ({"name": "\x1b[2J"}, "name cannot be"),
        ({"hertz": 1}, "unknown key"),
    ],
)
def test_a_fault_is_named_with_its_key(change, words):
    with pytest.raises(MelodriveError, match=words):
        read_bands([THETA | change])
