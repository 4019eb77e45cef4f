from itertools import pairwise

import pytest

from melodrive.session import guidance
from melodrive.session.guidance import BREATH, Timetable

LENGTHS_S = dict.fromkeys(guidance.SPOKEN, 6.5) | {BREATH: 7}


@pytest.mark.parametrize("order", [("task", "meditation"), ("meditation", "task")])
def test_the_timetable(order):
    timetable = Timetable.of(order, 64, LENGTHS_S)
    first, second = (timetable.phases[phase] for phase in order)
    assert (len(first), len(second)) == (64, 64)
    assert first.stop < second.start < second.stop < timetable.length_s
    breaths = [at for at, clip in timetable.clips.items() if clip == BREATH]
    assert breaths == list(timetable.phases["meditation"][::7])
    assert (
        len({clip for at, clip in timetable.clips.items() if at in timetable.phases["task"]}) == 3
    )
    for at, following in pairwise(sorted(timetable.clips)):
        assert at + LENGTHS_S[timetable.clips[at]] <= following, "one clip cuts off another"
