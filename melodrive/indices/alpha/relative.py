"""The `relative` index: alpha over the background, made for dry electrodes.

It reads as `alpha` does, and also bridges lost packets, takes out what alpha has in common with
the noise to either side, and moves to other electrodes when its own fail.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from melodrive.dsp.dropouts import mark_dropouts
from melodrive.dsp.filters import bridge
from melodrive.dsp.mains import hum_uv
from melodrive.events import Feedback
from melodrive.indices.alpha.guard import GradeWatch
from melodrive.indices.alpha.handover import ChannelPool
from melodrive.indices.alpha.meter import ABOVE, ALPHA, BELOW, Meter
from melodrive.indices.alpha.smoother import DEFAULT_SMOOTHING_S, Smoother
from melodrive.indices.alpha.tracker import Judge, make_judge, measure_baseline, volume
from melodrive.indices.interface import CalibrationFailure, Chunk, IndexMethod, Second, usable_rows
from melodrive.indices.windows import Windows
from melodrive.packets import Samples, StreamInfo
from melodrive.settings import Settings

# Two of a Muse's packets in one window.
_MOST_BRIDGED_SHARE = 0.35
_BACKGROUND_S = 0.5
_LEAST_BACKGROUND = 0.25
# An electrode that missed the calibration gets a baseline from this much usable signal.
_LATE_BASELINE_S = 10


class RelativeMethod(IndexMethod):
    is_prompt = True
    hands_over = True

    def calibrate(
        self, info: StreamInfo, rows: Sequence[int], seconds: Sequence[Second]
    ) -> "RelativeIndex | CalibrationFailure":
        if isinstance(usable := usable_rows(rows, seconds), CalibrationFailure):
            return usable
        index = RelativeIndex(self.settings, info, self.choices(info), rows)
        return index if index.calibrate(usable, seconds) else CalibrationFailure.NO_SPECTRUM


def broadband_change(below: float, above: float) -> float:
    """How the background under alpha has changed, from the powers to either side of it.

    All three are multiples of the calibration's. Eyes raise only the one side and muscle only the
    other, so only a change that both share is taken to lie under alpha too.
    """
    shared = math.sqrt(max((below - 1) * (above - 1), 0))
    return max(1 + math.copysign(shared, below - 1), _LEAST_BACKGROUND)


@dataclass(slots=True)
class _Channel:
    """An electrode that has a baseline."""

    judge: Judge
    #: The baseline's power in each row of a reading.
    baseline_uv2: list[float]
    rate: float
    below: float = 1.0
    above: float = 1.0

    def background(self, reading_uv: Sequence[float]) -> float:
        """Follow a clean reading, and say how the noise under alpha has changed."""
        self.below += self.rate * (reading_uv[BELOW] ** 2 / self.baseline_uv2[BELOW] - self.below)
        self.above += self.rate * (reading_uv[ABOVE] ** 2 / self.baseline_uv2[ABOVE] - self.above)
        return broadband_change(self.below, self.above)


class RelativeIndex:
    def __init__(
        self,
        settings: Settings,
        info: StreamInfo,
        choices: Sequence[Sequence[int]],
        first: Sequence[int],
    ) -> None:
        self.rows: Sequence[int] = first
        self.parameters: Mapping[str, Any] = {}
        self._info, self._is_guarded = info, settings.quality_gate
        #: A channel is known here by its place among these.
        self._candidates = [row for group in choices for row in group]
        self._meter = meter = Meter(info.rate_hz, flanks=True)
        channels = len(self._candidates)
        groups = [[self._candidates.index(row) for row in group] for group in choices]
        self._pool = ChannelPool(groups, list(map(list, choices)).index(list(first)), meter.step_s)
        self._windows = Windows(meter.length, meter.stride, channels)
        self._grades = GradeWatch(self._candidates)
        self._barred = [False] * channels
        self._channels: dict[int, _Channel] = {}
        self._late_uv: defaultdict[int, list[Samples]] = defaultdict(list)
        smoothing_s = DEFAULT_SMOOTHING_S if settings.smoothing is None else settings.smoothing
        self._smoother = Smoother(smoothing_s, meter.step_s, releases=False)
        self._baseline_db = 0.0
        self._mains_hz: int | None = None

    def calibrate(self, usable: Sequence[int], seconds: Sequence[Second]) -> bool:
        for at, row in enumerate(self._candidates):
            usable_s = sum(second.qualities[row] > 0 for second in seconds)
            if row in usable or usable_s >= _LATE_BASELINE_S:
                self._adopt(at, np.concatenate([second.samples_uv[row] for second in seconds]))
        self._note_rows()
        driving = (self._channels[self._candidates.index(row)] for row in self.rows)
        alpha_uv2 = np.array([each.baseline_uv2[ALPHA] for each in driving])
        if not alpha_uv2.size:
            return False
        self._baseline_db = 10 * math.log10(alpha_uv2.mean())
        self._mains_hz = seconds[-1].mains_hz
        self.parameters = {
            "channels": [self._info.channels[row] for row in self.rows],
            "alpha_uv": np.sqrt(alpha_uv2).tolist(),
        }
        return True

    def follow(self, signal: Chunk | Second) -> Iterator[Feedback]:
        if isinstance(signal, Second):
            self._on_second(signal)
            return
        chunk_uv = signal.samples_uv.take(self._candidates, axis=0)
        for samples, window_uv in self._windows.add(signal.first_sample, chunk_uv):
            self._take(window_uv)
            yield self._feedback(samples / self._info.rate_hz)

    def interrupt(self) -> None:
        self._windows.forget()

    def _feedback(self, t: float) -> Feedback:
        level = self._smoother.level
        if self._smoother.is_stale:
            # Bad signal earns nothing, though the level waits to be taken up again.
            return Feedback(t, math.nan, volume(min(level, 1)))
        return Feedback(t, self._baseline_db + 10 * math.log10(level), volume(level))

    def _take(self, window_uv: Samples) -> None:
        window_uv, absent = mark_dropouts(window_uv), [False] * len(window_uv)
        if np.count_nonzero(missing := np.isnan(window_uv)):
            absent = (missing.mean(axis=1) > _MOST_BRIDGED_SHARE).tolist()
            if self._mains_hz:
                window_uv = window_uv - hum_uv(window_uv, self._info.rate_hz, self._mains_hz)
            window_uv = bridge(window_uv)
            window_uv[absent] = np.nan
        if (pooled := self._pool.add(self._powers(window_uv), absent)) is None:
            self._smoother.skip()
        else:
            self._smoother.add(pooled)

    def _powers(self, window_uv: Samples) -> list[float]:
        """What each channel is rewarded for, as a multiple of its baseline; NaN unless clean."""
        readings_uv, powers = self._meter.read(window_uv).T.tolist(), [math.nan] * len(window_uv)
        for at, channel in self._channels.items():
            power = channel.judge(readings_uv[at]) / channel.baseline_uv2[ALPHA]
            if not (self._barred[at] or math.isnan(power)):
                powers[at] = power / channel.background(readings_uv[at])
        return powers

    def _on_second(self, second: Second) -> None:
        self._mains_hz = second.mains_hz
        self._barred = self._grades.barred_after(second).tolist()
        for at, row in enumerate(self._candidates):
            if at in self._channels or second.qualities[row] <= 0:
                continue
            self._late_uv[at].append(second.samples_uv[row])
            if len(self._late_uv[at]) == _LATE_BASELINE_S:
                # The NaN keeps a window from spanning seconds that were not neighbours.
                pieces_uv = [np.append(each, np.nan) for each in self._late_uv.pop(at)]
                self._adopt(at, np.concatenate(pieces_uv))
        self._note_rows()

    def _adopt(self, at: int, signal_uv: Samples) -> None:
        """Give a channel a baseline, by which it reads as the others have lately."""
        if baseline := measure_baseline(signal_uv, self._meter, guarded=self._is_guarded):
            judge = make_judge(baseline.typical_uv, self._meter, self._is_guarded)
            baseline_uv2 = baseline.mean_uv2.tolist()
            baseline_uv2[ALPHA] = baseline.alpha_uv**2 / self._smoother.trend
            self._channels[at] = _Channel(judge, baseline_uv2, self._meter.step_s / _BACKGROUND_S)

    def _note_rows(self) -> None:
        self.rows = [self._candidates[at] for at in self._pool.group if at in self._channels]
