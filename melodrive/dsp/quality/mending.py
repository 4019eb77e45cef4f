"""Makes each second as good as it can be made before it is graded: no mains, and no short gaps."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from melodrive.dsp.dropouts import mark_dropouts
from melodrive.dsp.filters import bridge, fill_gaps
from melodrive.dsp.mains import MainsFinder, hum_uv
from melodrive.dsp.quality import model as levels
from melodrive.dsp.quality.features import standard_second
from melodrive.dsp.quality.grades import Grade, Reason, grade_channels
from melodrive.packets import Samples

# Less hum than this, as RMS, troubles no grade and no index. Such signal is left as it came.
_HARMLESS_HUM_UV = 20.0
# Two of a Muse's packets. A longer gap at the end of a second has nothing to be bridged to.
_LONGEST_OPEN_GAP_S = 0.1
_MOST_BRIDGED_SHARE = 0.4
# An amplifier's own noise is up to 2 uV RMS. The faintest EEG dips to that, but does not stay.
_AMPLIFIER_NOISE_UV = 2.4
# An electrode with this much hum hardly touches the skin, and is trusted only while it is steady.
_SWAMPING_HUM_UV = 300.0
_STEADY_SHARE = 0.8
_MEMORY_S = 10


class Graded(NamedTuple):
    samples_uv: Samples
    grades: tuple[Grade, ...]
    #: What was taken out of the samples.
    hum_uv: Samples
    #: The mains that had been found by then.
    mains_hz: int | None


class _RecentSum:
    """For each channel, the sum of a value over the last ten seconds."""

    def __init__(self) -> None:
        self._before: Samples | None = None

    def after_each(self, values: np.ndarray) -> Samples:
        """Take and return seconds x channels."""
        before = np.zeros((_MEMORY_S, values.shape[1])) if self._before is None else self._before
        both = np.concatenate((before, values))
        self._before, totals = both[-_MEMORY_S:], both.cumsum(axis=0)
        return np.asarray(totals[_MEMORY_S:] - totals[:-_MEMORY_S])


class Mender:
    def __init__(self, rate_hz: float, full_scale_uv: float | None, notch_hz: int | None) -> None:
        """With None for `notch_hz` it removes the mains that it finds, and with 0 none."""
        self._finder = MainsFinder()
        self._rate_hz, self._full_scale_uv, self._notch_hz = rate_hz, full_scale_uv, notch_hz
        self._previous_uv: Samples | None = None
        self._seconds = 0
        self._excess_uv2, self._usable_s = _RecentSum(), _RecentSum()

    def grade(self, seconds_uv: Samples) -> Iterator[Graded]:
        """Take the next seconds x channels x samples."""
        shape = seconds_uv.shape
        raw_rows_uv = mark_dropouts(seconds_uv.reshape(-1, shape[2]))
        raw_uv = raw_rows_uv.reshape(shape)
        mains_hz = self._finder.after_each(bridge(raw_rows_uv).reshape(shape), self._rate_hz)
        found_uv = np.array(list(map(self._hum_uv, raw_uv, mains_hz)))
        mended_uv = np.array(list(map(self._bridged, raw_uv - found_uv)))
        grades = grade_channels(
            mended_uv.reshape(-1, shape[2]), self._rate_hz, self._full_scale_uv, raw_uv=raw_rows_uv
        )
        is_usable = np.reshape([grade.value > 0 for grade in grades], shape[:2])
        lossy = np.isnan(raw_uv).mean(axis=2) > _MOST_BRIDGED_SHARE
        swamped = self._is_unsteady(is_usable) & (found_uv.std(axis=2) > _SWAMPING_HUM_UV)
        faint = is_usable & self._is_faint(mended_uv, is_usable)
        revised = list(map(_revised, grades, lossy.flat, swamped.flat, faint.flat))
        for at, channels in enumerate(range(0, len(revised), shape[1])):
            of_second = tuple(revised[channels : channels + shape[1]])
            yield Graded(mended_uv[at], of_second, found_uv[at], mains_hz[at])

    def _hum_uv(self, raw_uv: Samples, found_hz: int | None) -> Samples:
        """The hum that is worth removing. A gap cannot be bridged through any."""
        mains_hz = found_hz if self._notch_hz is None else self._notch_hz
        if not mains_hz:
            return np.zeros(raw_uv.shape)
        found_uv = hum_uv(raw_uv, self._rate_hz, mains_hz)
        matters = (found_uv.std(axis=1) > _HARMLESS_HUM_UV) | np.isnan(raw_uv).any(axis=1)
        return np.where(matters[:, None], found_uv, 0.0)

    def _bridged(self, second_uv: Samples) -> Samples:
        before_uv = second_uv[:, :0] if self._previous_uv is None else self._previous_uv
        self._previous_uv = second_uv
        if not np.isnan(second_uv).any():
            return second_uv
        both_uv = np.hstack((before_uv, second_uv))
        filled_uv = np.array([fill_gaps(row)[before_uv.shape[1] :] for row in both_uv])
        is_short = np.isnan(filled_uv).sum(axis=1) <= _LONGEST_OPEN_GAP_S * self._rate_hz
        return np.where(is_short[:, None], bridge(filled_uv), filled_uv)

    def _is_unsteady(self, is_usable: np.ndarray) -> np.ndarray:
        seen_s = self._seconds + 1 + np.arange(len(is_usable))[:, None]
        self._seconds += len(is_usable)
        # The first few seconds are no proof of steadiness.
        judged_s = np.minimum(np.maximum(seen_s, _MEMORY_S // 2), _MEMORY_S)
        return np.asarray(self._usable_s.after_each(is_usable) < _STEADY_SHARE * judged_s)

    def _is_faint(self, seconds_uv: Samples, is_usable: np.ndarray) -> np.ndarray:
        rows_uv = seconds_uv.reshape(is_usable.size, -1)
        centred_uv = rows_uv - rows_uv.mean(axis=1, keepdims=True)
        power_uv2 = standard_second(centred_uv, self._rate_hz).var(axis=1).reshape(is_usable.shape)
        # Capped, so that one click does not pass for seconds of EEG.
        excess_uv2 = np.minimum(power_uv2, (2 * _AMPLIFIER_NOISE_UV) ** 2) - _AMPLIFIER_NOISE_UV**2
        return self._excess_uv2.after_each(np.where(is_usable, excess_uv2, 0)) < 0


def _revised(grade: Grade, is_lossy: bool, is_swamped: bool, is_faint: bool) -> Grade:
    if is_lossy:
        return Grade(levels.BAD, Reason.GAP)
    if is_swamped:
        return Grade(levels.BAD, Reason.HUM)
    return Grade(levels.NOT_WORN, Reason.NOT_WORN) if is_faint else grade


class Unmended:
    """The `plain` grading, by which version 1 session folders replay to the same volumes."""

    def __init__(self, rate_hz: float, full_scale_uv: float | None, notch_hz: int | None) -> None:
        self._finder = MainsFinder()
        self._rate_hz, self._full_scale_uv, self._notch_hz = rate_hz, full_scale_uv, notch_hz or 0
        self._previous_uv: Samples | None = None

    def grade(self, seconds_uv: Samples) -> Iterator[Graded]:
        """Take the next seconds x channels x samples."""
        return map(self._grade, seconds_uv)

    def _grade(self, second_uv: Samples) -> Graded:
        (mains_hz,) = self._finder.after_each(bridge(second_uv)[None], self._rate_hz)
        if np.isnan(second_uv).any():
            before_uv = second_uv[:, :0] if self._previous_uv is None else self._previous_uv
            both_uv = np.hstack((before_uv, second_uv))
            second_uv = np.array([fill_gaps(row)[before_uv.shape[1] :] for row in both_uv])
        self._previous_uv = second_uv
        grades = grade_channels(second_uv, self._rate_hz, self._full_scale_uv, self._notch_hz)
        return Graded(second_uv, grades, np.zeros_like(second_uv), mains_hz)
