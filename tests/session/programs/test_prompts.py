from melodrive.session.programs.block_kinds import Kind
from melodrive.session.programs.program import Block
from melodrive.session.programs.prompts import BREATH, prompts_of


def test_breaths_are_paced_and_none_is_cut_short():
    assert prompts_of([Block(Kind.BREATHING, 30)]) == [dict.fromkeys((0, 7, 14, 21), BREATH)]


def test_each_task_block_has_fresh_puzzles():
    first, second = prompts_of([Block(Kind.TASK, 80), Block(Kind.TASK, 5)])
    assert (list(first), list(second)) == ([0, 30, 60], [0])
    assert len({*first.values(), *second.values()}) == 4
