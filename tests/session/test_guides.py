import pytest

from melodrive.session.guides import ScriptCommands
from melodrive.session.messages import Trained


def said_at_s(length_at, seconds):
    guide = ScriptCommands(lambda _: (), "abcdef")
    trained = (
        Trained(t, t, None if length_at(t) is None else length_at(t) - t)
        for t in range(1, seconds + 1)
    )
    return [prompt.t for each in trained for prompt in guide.follow(each)]


@pytest.mark.parametrize(
    ("length_at", "seconds", "expected_s"),
    [
        (lambda _: 600, 600, [12, 100, 200, 300, 400, 500]),
        (lambda _: 60, 60, [12, 27, 42]),
        (lambda _: None, 3000, [12, 200, 400, 600, 800, 1000]),
        (lambda t: 600 if t < 150 else 1200, 1200, [12, 100, 400, 600, 800, 1000]),
    ],
    ids=["ten minutes", "too short for all", "open", "made longer"],
)
def test_the_sentences_are_spread_over_the_training(length_at, seconds, expected_s):
    assert said_at_s(length_at, seconds) == expected_s
