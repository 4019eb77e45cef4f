"""What a signal's own values say of it, where its label says little.

An excerpt is consecutive values in the signal's own unit. NaN stands for a missing value, and
also parts stretches that come from different places in a recording.
"""

from collections.abc import Sequence
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from melodrive.packets import Samples

#: An excerpt of a long recording is this many stretches, of this many samples each.
STRETCHES, _STRETCH_SAMPLES = 16, 256
#: Fewer values than this may be level or rising by chance.
FEWEST_VALUES = 16
_LEAST_REGULAR_SHARE = 0.6
_LONGEST_PACKET = 64
_FEWEST_TICKS = 4
_MOST_STRAY_SHARE = 0.02
# From one step to the next, a rhythm keeps its direction and a clock's jitter does not.
_MOST_JITTER_CORRELATION = 0.2
_FIRST_UNIX_TIME_S = 1e9
_MOST_FLAG_LEVELS, _MOST_FLAG_CHANGES_SHARE = 16, 0.02
_AXES = 3
# In g and in m/s².
_GRAVITIES, _GRAVITY_TOLERANCE = (1.0, 9.81), 0.2
# EEG on the scalp is never under 1 uV RMS, and is seldom under 3.
_FAINTEST_EEG_UV, _ORDINARY_EEG_UV = 1.0, 3.0
_TIMES_FAINTER = 10


class NotEeg(Enum):
    """Why a signal is not EEG, in the words of a warning."""

    COUNTER = "a counter"
    CLOCK = "a clock"
    FLAT = "flat or a flag"
    SPARSE = "mostly empty"
    MOTION = "motion"
    FAINT = "too faint"

    @property
    def is_certain(self) -> bool:
        """The others are also how an electrode may look when it is off or faulty."""
        return self in (NotEeg.COUNTER, NotEeg.CLOCK)


def stretches_of(samples: int, most: int = STRETCHES) -> list[slice]:
    """Places from all over a signal, so that a slow start does not speak for the whole."""
    if samples <= most * _STRETCH_SAMPLES:
        return [slice(0, samples)]
    starts = np.linspace(0, samples - _STRETCH_SAMPLES, most).astype(int).tolist()
    return [slice(start, start + _STRETCH_SAMPLES) for start in starts]


def excerpt_of(row: NDArray[Any]) -> Samples:
    """For a signal that is at hand in full."""
    return np.concatenate([np.append(row[each], np.nan) for each in stretches_of(row.size)])


def counts_samples(values: Samples) -> bool:
    """Whether these number samples or packets. They may wrap, repeat, and now and then jump."""
    steps = _steps(values)
    changes = steps[steps != 0]
    if changes.size < max(2, steps.size / _LONGEST_PACKET) or np.any(_known(values) % 1):
        return False
    step = np.median(changes)
    is_regular = np.mean(changes == step) >= _LEAST_REGULAR_SHARE
    # A coarsely digitised wave also climbs by single steps, but it comes down by them too.
    return bool(step > 0 and is_regular and np.mean(changes == -step) <= _MOST_STRAY_SHARE)


def tells_time(values: Samples) -> bool:
    """Whether these rise as a clock does, evenly or in bunches, and not as EEG does on a drift."""
    steps, known = _steps(values), _known(values)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if rises < np.clip(steps.size / 2, 2, _FEWEST_TICKS):
        return False
    if known.min() > _FIRST_UNIX_TIME_S and 2 * falls < rises and known[-1] > known[0]:
        return True
    if falls > _MOST_STRAY_SHARE * rises:
        return False
    jitter = steps - steps.mean()
    if np.median(abs(steps - np.median(steps))) < 1e-3 * np.median(steps):
        return True
    return bool(jitter[1:] @ jitter[:-1] <= _MOST_JITTER_CORRELATION * (jitter @ jitter))


def judge(excerpts: Sequence[Samples]) -> dict[int, NotEeg]:
    """Find those that are not EEG among the signals of one input, given in the input's order."""
    fullest = max((_known(each).size for each in excerpts), default=0)
    if fullest < FEWEST_VALUES:
        return {}
    with np.errstate(all="ignore"):
        alone = {at: _judge_alone(each, fullest) for at, each in enumerate(excerpts)}
        verdicts = {at: verdict for at, verdict in alone.items() if verdict}
        spreads = {at: _spread(excerpts[at]) for at in alone if at not in verdicts}
        verdicts |= dict.fromkeys(_motion(excerpts, spreads), NotEeg.MOTION)
    rest = {at: spread for at, spread in spreads.items() if at not in verdicts}
    return verdicts | dict.fromkeys(_faint(rest), NotEeg.FAINT)


def _judge_alone(values: Samples, fullest: int) -> NotEeg | None:
    known, steps = _known(values), _steps(values)
    if 2 * known.size < fullest:
        return NotEeg.SPARSE
    levels = np.unique(known).size
    if levels <= 2:
        return NotEeg.FLAT
    if counts_samples(values):
        return NotEeg.COUNTER
    if tells_time(values):
        return NotEeg.CLOCK
    is_held = np.count_nonzero(steps) < _MOST_FLAG_CHANGES_SHARE * steps.size
    return NotEeg.FLAT if is_held and levels <= _MOST_FLAG_LEVELS else None


def _motion(excerpts: Sequence[Samples], spreads: dict[int, float]) -> list[int]:
    """Three neighbours that add up to gravity, and the sensors of three axes that follow them."""
    for first in spreads:
        axes = range(first, first + _AXES)
        others = [spread for at, spread in spreads.items() if at not in axes]
        if not others or not all(at in spreads for at in axes):
            continue
        pull = np.linalg.norm([np.median(_known(excerpts[at])) for at in axes])
        shake = max(spreads[at] for at in axes)
        is_gravity = any(abs(pull / each - 1) < _GRAVITY_TOLERANCE for each in _GRAVITIES)
        if is_gravity and shake < pull / 2 and _TIMES_FAINTER * shake < np.median(others):
            end = axes.stop
            while end in spreads:
                end += 1
            # A turning head makes a gyroscope as large as EEG, so only its place tells.
            follows_eeg = first - min(spreads) > _AXES
            has_gyroscope = follows_eeg and end - axes.stop in (_AXES, 2 * _AXES)
            return list(range(first, end if has_gyroscope else axes.stop))
    return []


def _faint(spreads: dict[int, float]) -> list[int]:
    """Too small for microvolts, beside signals that fit them.

    A ratio alone would not do: good electrodes are just as faint beside loose ones.
    """
    ordinary = [spread for spread in spreads.values() if spread >= _ORDINARY_EEG_UV]
    if not ordinary or 3 * len(ordinary) < len(spreads):
        return []
    limit = min(_FAINTEST_EEG_UV, float(np.median(ordinary)) / _TIMES_FAINTER)
    return [at for at, spread in spreads.items() if spread < limit]


def _spread(values: Samples) -> float:
    return float(_known(values).std())


def _known(values: Samples) -> Samples:
    return np.asarray(values[np.isfinite(values)], float)


def _steps(values: Samples) -> Samples:
    with np.errstate(all="ignore"):
        return _known(np.diff(np.asarray(values, float)))
