"""The charts of a session that led the breath."""

import math
from dataclasses import dataclass

import numpy as np

from melodrive.box.breathing import fullness
from melodrive.events import Summary
from melodrive.indices.heart.beats import Beats
from melodrive.storage.review.rescoring import HeartRescoring
from melodrive.support.wording import clock_text
from melodrive.views.report.charts import WIDTH, Stretch, Tick, best_stretch, curve, points

_STEPS = 240
# A steady heart must not be stretched into a wave.
_LEAST_SPAN_BPM = 10
_LONGEST_BEAT_S = 3
# The beats before a stretch tell which of its first can be believed.
_RUN_UP_S = 15
_TICKS = 4


@dataclass(frozen=True, slots=True)
class CloseUp:
    stretch: Stretch
    breath_area: str
    heart_line: str
    bottom_bpm: int
    top_bpm: int
    ticks: list[Tick]


def close_up(heart: HeartRescoring, seconds: int) -> CloseUp | None:
    """The stretch most in step. In a chart of the whole session no single breath would show."""
    if not (stretch := best_stretch(heart.in_step.over(seconds))):
        return None
    start_s, length_s = stretch.start_s, stretch.end_s - stretch.start_s
    beats = Beats()
    for report in heart.reports:
        if start_s - _RUN_UP_S <= report.t <= stretch.end_s:
            beats.add(report)
    times_s, rates_bpm = beats.since(start_s)
    if times_s.size < 2:
        return None
    spare_bpm = max(1, (_LEAST_SPAN_BPM - np.ptp(rates_bpm)) / 2)
    bottom, top = math.floor(rates_bpm.min() - spare_bpm), math.ceil(rates_bpm.max() + spare_bpm)
    xs = np.minimum(1, (times_s - start_s) / length_s) * WIDTH
    levels = (rates_bpm - bottom) / (top - bottom)
    runs = np.split(np.arange(xs.size), np.flatnonzero(np.diff(times_s) > _LONGEST_BEAT_S) + 1)
    steps_s = start_s + (np.arange(_STEPS) + 0.5) * length_s / _STEPS
    ticks_s = range(0, math.ceil(0.9 * length_s), math.ceil(length_s / _TICKS))
    return CloseUp(
        stretch,
        curve(fullness(heart.breaths, steps_s), floor=100).area,
        "".join(f"M{points(xs[run], levels[run])}" for run in runs),
        bottom,
        top,
        [(round(100 * t / length_s, 2), clock_text(start_s + t)) for t in ticks_s],
    )


def pace_bars(outcome: Summary) -> list[tuple[float, float | None, float]]:
    """Each pace, its swing, and the length of its bar in percent."""
    swings_bpm = [swing_bpm or 0 for _, swing_bpm in outcome.swings_by_pace]
    if (largest_bpm := max(swings_bpm, default=0)) <= 0:
        return []
    return [
        (pace, swing_bpm, round(100 * (swing_bpm or 0) / largest_bpm, 1))
        for pace, swing_bpm in outcome.swings_by_pace
    ]
