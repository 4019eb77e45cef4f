"""Adds the heart's figures to a session's summary. docs/methods/breathe.md gives the method."""

import dataclasses
import math
from array import array
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean, variance
from typing import Any

from melodrive.events import BlockBegan, Breath, Ending, Heart, HeartFeedback, Summary
from melodrive.indices.heart.heart_index import IN_STEP_ABOVE
from melodrive.session.messages import Message
from melodrive.session.programs.block_kinds import Kind

# Of reports, which come once a second, and of steps of feedback, which come twice.
_FEWEST_REPORTS, _FEWEST_STEPS = 10, 40
# A swing is fitted to two and a half breaths, so this many must have had one pace.
_SETTLING_BREATHS, _BREATHS_IN_A_FIT = 3, 2.5
# The studentised range of five means, which chance passes one time in twenty.
_CHANCE_RANGE = 4.4
_LEAST_DIFFERENCE_SHARE = 0.15


class HeartFigures:
    wants = (HeartFeedback, BlockBegan, Heart, Breath, Summary)

    def __init__(self) -> None:
        self._is_training = False
        self._rates_bpm = {"strap": array("d"), "headset": array("d")}
        self._steps = self._steps_to_last_measure = self._measured_steps = self._steps_in_step = 0
        self._swing_sum_bpm = 0.0
        self._latest: HeartFeedback | None = None
        self._paces: deque[float] = deque(maxlen=_SETTLING_BREATHS)
        #: For each pace that was kept up, the feedback at the end of each breath.
        self._by_pace: dict[float, list[HeartFeedback]] = {}

    def handle(self, message: Message) -> Iterator[Message]:
        match message:
            case HeartFeedback():
                self._add_step(message)
            case BlockBegan():
                self._is_training = message.kind == Kind.TRAINING
                if message.pace:
                    self._by_pace.setdefault(message.pace, [])
            case Heart(rate_bpm=rate_bpm) if rate_bpm and self._is_training:
                self._rates_bpm.setdefault(message.source, array("d")).append(rate_bpm)
            case Breath():
                self._add_breath(round(60 / (message.in_s + message.out_s), 2))
            case Summary():
                figures = self._pulse() | self._breathing(message.ending is Ending.COMPLETED)
                message = dataclasses.replace(message, **figures)
        yield message

    def _add_step(self, step: HeartFeedback) -> None:
        self._latest = step
        if math.isfinite(step.index + step.swing_bpm):
            self._measured_steps += 1
            self._steps_in_step += step.index > IN_STEP_ABOVE
            self._swing_sum_bpm += step.swing_bpm
            # The breath is led for a while after a sensor has been switched off for good.
            self._steps_to_last_measure = self._steps + 1
        # The first breaths are needed for the first measure, and are nobody's failure.
        self._steps += self._measured_steps > 0

    def _add_breath(self, pace: float) -> None:
        if self._paces.count(self._paces[-1] if self._paces else 0) == _SETTLING_BREATHS:
            steps = self._by_pace.setdefault(self._paces[-1], [])
            if self._latest and math.isfinite(self._latest.index):
                steps.append(self._latest)
        self._paces.append(pace)

    def _pulse(self) -> dict[str, Any]:
        rates_bpm = max(self._rates_bpm.values(), key=len)
        if len(rates_bpm) < _FEWEST_REPORTS:
            return {}
        fifth = len(rates_bpm) // 5
        return {
            "pulse_bpm": round(fmean(rates_bpm), 1),
            "pulse_start_bpm": round(fmean(rates_bpm[:fifth]), 1),
            "pulse_end_bpm": round(fmean(rates_bpm[-fifth:]), 1),
        }

    def _breathing(self, is_complete: bool) -> dict[str, Any]:
        figures: dict[str, Any] = {"pace": self._paces[-1] if self._paces else None}
        if self._measured_steps >= _FEWEST_STEPS:
            figures["in_step_share"] = round(self._steps_in_step / self._steps_to_last_measure, 3)
            figures["swing_bpm"] = round(self._swing_sum_bpm / self._measured_steps, 1)
        if len(self._by_pace) > 1:
            figures["best_pace"] = _best_pace(self._by_pace) if is_complete else None
            figures["swings_by_pace"] = tuple(
                (pace, round(fmean(x.swing_bpm for x in steps), 1) if steps else None)
                for pace, steps in self._by_pace.items()
            )
        return figures


def _best_pace(by_pace: Mapping[float, Sequence[HeartFeedback]]) -> float | None:
    """None unless the paces differ by more than the breaths of one pace explain."""
    swings_bpm = {pace: [x.swing_bpm for x in steps] for pace, steps in by_pace.items()}
    if any(len(each) < 2 for each in swings_bpm.values()):
        return None
    means_bpm = {pace: fmean(each) for pace, each in swings_bpm.items()}
    best = max(means_bpm, key=means_bpm.__getitem__)
    fits = fmean(map(len, swings_bpm.values())) / _BREATHS_IN_A_FIT
    error_bpm = math.sqrt(fmean(map(variance, swings_bpm.values())) / max(1, fits - 1))
    needed_bpm = max(_CHANCE_RANGE * error_bpm, _LEAST_DIFFERENCE_SHARE * means_bpm[best])
    was_in_step = fmean(each.index > IN_STEP_ABOVE for each in by_pace[best]) >= 0.5
    return best if was_in_step and means_bpm[best] - min(means_bpm.values()) > needed_bpm else None
