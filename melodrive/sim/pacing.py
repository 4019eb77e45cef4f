"""The breathing of a simulated wearer who follows the pacer."""

import math
from collections.abc import Sequence

from melodrive.indices.heart.pacer import DEFAULT_PACE, eased_pace, easing_s
from melodrive.session.programs.block_kinds import Kind
from melodrive.session.programs.program import Block

_USUAL_FITTING_S = 8.0


def expected_pace(blocks: Sequence[Block], pace: float | None, t: float) -> float | None:
    """About how many breaths a minute will be led, t seconds into the signal.

    It is foreseen, since a wearer who listened would give another signal at each speed.
    """
    trained_s = left_s = t - _USUAL_FITTING_S
    trainings = (each for each in blocks if each.kind is Kind.TRAINING)
    for block in trainings if trained_s > 0 else ():
        if left_s < (length_s := block.seconds or math.inf):
            return eased_pace(block.pace or pace or DEFAULT_PACE, trained_s / easing_s(block.pace))
        left_s -= length_s
    return None
