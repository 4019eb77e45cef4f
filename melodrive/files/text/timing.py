"""Settles a table's sample rate and its holes, by a regular clock, a counter or a host's clock."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import structlog

from melodrive.errors import MelodriveError
from melodrive.files.text.dialects import EPOCH_S, MIND_MONITOR, Dialect
from melodrive.inputs.counters import Counted
from melodrive.inputs.limits import HIGHEST_RATE_HZ, LONGEST_HOLE_S, USUAL_RATES_HZ
from melodrive.inputs.timestamp_holes import check_gaps, lasting_steps, positions_of
from melodrive.packets import Samples

log = structlog.get_logger()

#: How far a device's clock may be from a host's. 250 and 256 Hz are 2.4% apart.
_CLOCK_ERROR = 0.01
#: Rates that differ by more than this are different rates.
_OTHER_RATE = 0.1
#: With no unit stated, a step up to this is seconds (20 Hz or more).
_LONGEST_STEP_S = 0.0501
#: And one in this range is milliseconds. Between the two, either could be meant.
_STEPS_MS = (1.1, 20.1)
_LONGEST_STEP_BACK_S = 2.0
_LONGEST_STRAY_ROWS = 3
_FEWEST_ROWS_WITH_STRAY_ENDS = 30
_MIND_MONITOR_LONGEST_STEP_S = 0.02
#: Its shortest Recording Interval but Constant is 0.5 s.
_MIND_MONITOR_SHORTEST_INTERVAL_S = 0.4
#: Rounding to milliseconds moves a step by up to 0.49 of itself at 512 Hz, and always to one of
#: two values; jitter has no such pattern.
_MOST_SCATTER = 0.55
_MOST_STRAY = 0.25
#: A lost Muse packet is 47 ms. A host's delay wanders by some 10 ms.
_SHORTEST_HOST_HOLE_S = 0.03
_SETTLING_S = 2.0
_ROWS_FOR_ROUGH_STEP = 1024


@dataclass(frozen=True, slots=True)
class Timing:
    rate_hz: float
    strides: Samples
    #: The rows before which the clock was set back.
    joins: Sequence[int] = ()


@dataclass(frozen=True, slots=True)
class Clues:
    path: Path
    dialect: Dialect
    asked_rate_hz: float | None
    seconds_per_unit: float | None
    #: The times were read off a computer's clock, which is not the device's.
    is_host_clock: bool

    @property
    def known_rate_hz(self) -> float | None:
        return self.asked_rate_hz or self.dialect.stated_rate_hz

    def ask_for_rate(self, why: str) -> MelodriveError:
        return MelodriveError(f"{self.path} {why}", "Pass --rate HZ")


def epoch_scale(time: float) -> float | None:
    """Return the seconds in a unit of a time that counts from 1970, if it does."""
    return next((s for s in (1, 1e-3, 1e-6, 1e-9) if EPOCH_S[0] < time * s < EPOCH_S[1]), None)


def find_timing(rows: int, times: Samples | None, counted: Counted | None, clues: Clues) -> Timing:
    timing, joins = None, list[int]()
    if times is not None and times.size > 1:
        times, joins = _joined(times, clues)
        if counted:
            counted.strides[np.array(joins, int) - 1] = 1
        timing = _by_clock(times, counted, clues)
    if timing is None:
        if not clues.known_rate_hz:
            raise clues.ask_for_rate("has no times that show its sample rate")
        timing = Timing(clues.known_rate_hz, counted.strides if counted else np.ones(rows - 1))
    if timing.rate_hz > HIGHEST_RATE_HZ:
        raise clues.ask_for_rate(f"shows {timing.rate_hz:g} Hz; the limit is {HIGHEST_RATE_HZ:,}")
    return Timing(timing.rate_hz, timing.strides, joins)


def _by_clock(times: Samples, counted: Counted | None, clues: Clues) -> Timing | None:
    grid = _regular_grid(times)
    step = grid.step if grid else _rough_step(times)
    if step <= 0:
        return None
    scale = seconds_per_unit(times[0], step, clues)
    if clues.dialect.name == MIND_MONITOR and step * scale > _MIND_MONITOR_LONGEST_STEP_S:
        raise _too_few_rows(clues.path, step * scale)
    check_gaps(clues.path, np.diff(times), scale, "data row")
    if grid:
        measured_hz = _simplest(1 / (step * scale), grid.tolerance)
        strides = _strides_on_grid(times, 1 / (measured_hz * scale))
        if clues.is_host_clock and not measured_hz.is_integer():
            measured_hz = _nearest(measured_hz, USUAL_RATES_HZ, _CLOCK_ERROR) or measured_hz
        if counted and strides.max() == 1:
            strides = counted.strides
        return Timing(_agreed(measured_hz, grid.tolerance, clues), strides)
    times_s = (times - times[0]) * scale
    # One time that is too early would make the next look like the end of a hole.
    np.maximum.accumulate(times_s, out=times_s)
    return _by_uneven_clock(times_s, 1 / (step * scale), counted, clues)


def _too_few_rows(path: Path, step_s: float) -> MelodriveError:
    if step_s >= _MIND_MONITOR_SHORTEST_INTERVAL_S:
        return MelodriveError(
            f"{path} holds no usable raw EEG: it has one row every {step_s:.1f} s",
            "In Mind Monitor's settings, set Recording Interval to Constant and record again",
        )
    return MelodriveError(
        f"{path} holds no usable raw EEG: it has about {1 / step_s:.0f} rows a second, where a "
        "Muse sends 220 samples or more",
        "Whatever wrote it kept only some samples. Record again with a program that keeps them all",
    )


def _by_uneven_clock(
    times_s: Samples, measured_hz: float, counted: Counted | None, clues: Clues
) -> Timing:
    certain, turn = (counted.strides, counted.turn) if counted else (np.ones(times_s.size - 1), 1)
    # The holes and the rate each need the other, and settle in two rounds.
    for _ in range(2):
        strides = _add_host_holes(times_s, certain, measured_hz, turn)
        measured_hz = _fitted_rate_hz(times_s, certain, strides != certain, measured_hz)
    if counted and turn > 1:
        strides[counted.repeats] = np.maximum(strides[counted.repeats] - 1, 1)
    doubt = _usual_pause_s(times_s, measured_hz) * measured_hz / times_s.size
    if clues.known_rate_hz:
        return Timing(_agreed(measured_hz, doubt, clues), strides)
    rate_hz = _nearest(measured_hz, clues.dialect.rates_hz, _OTHER_RATE + doubt)
    if not rate_hz and doubt < 2 * _CLOCK_ERROR:
        rate_hz = _nearest(measured_hz, USUAL_RATES_HZ, _CLOCK_ERROR)
    if not rate_hz:
        raise clues.ask_for_rate(f"has uneven times, which suggest about {measured_hz:.4g} Hz")
    return Timing(rate_hz, strides)


def seconds_per_unit(first: float, step: float, clues: Clues) -> float:
    if scale := clues.seconds_per_unit or epoch_scale(first):
        return scale
    if clues.known_rate_hz:
        fitting = 1 / (step * clues.known_rate_hz)
        return _nearest(fitting, (1, 1e-3), _OTHER_RATE) or fitting
    if step < _LONGEST_STEP_S:
        return 1
    if _STEPS_MS[0] < step < _STEPS_MS[1]:
        return 1e-3
    raise clues.ask_for_rate(f"has times {step:.4g} apart, which could be seconds or milliseconds")


def _agreed(measured_hz: float, doubt: float, clues: Clues) -> float:
    stated_hz = clues.dialect.stated_rate_hz
    allowed = _OTHER_RATE + 2 * doubt
    if stated_hz and not (clues.asked_rate_hz or _nearest(measured_hz, (stated_hz,), allowed)):
        raise clues.ask_for_rate(f"states {stated_hz:g} Hz, but its times show {measured_hz:.4g}")
    return clues.known_rate_hz or measured_hz


def _simplest(rate_hz: float, tolerance: float) -> float:
    """Return the roundest rate that the times allow."""
    rounded = (round(rate_hz, digits) for digits in range(16))
    return _nearest(rate_hz, USUAL_RATES_HZ, tolerance) or next(
        (each for each in rounded if math.isclose(each, rate_hz, rel_tol=tolerance)), rate_hz
    )


def _nearest(value: float, choices: tuple[float, ...], tolerance: float) -> float | None:
    close = (float(each) for each in choices if abs(value / each - 1) <= tolerance)
    return min(close, key=lambda each: abs(value / each - 1), default=None)


def put_strays_in_line(times: Samples, clues: Clues) -> None:
    """Mend, in place, the times of a few rows in a row that fit neither side, as torn ones do."""
    if times.size < 2 or (step := _rough_step(times)) <= 0:
        return
    gaps = np.diff(times)
    at_ends = np.append(gaps[:_LONGEST_STRAY_ROWS], gaps[-_LONGEST_STRAY_ROWS:])
    if gaps.min() >= 0 and at_ends.max() < LONGEST_HOLE_S * step:
        return
    usual = float(np.median(times[:_ROWS_FOR_ROUGH_STEP]))
    scale = seconds_per_unit(usual, step, clues)
    limit, strays = _LONGEST_STEP_BACK_S / scale, list[int]()
    jumps = np.flatnonzero(abs(gaps) > limit).tolist()
    for at, start in enumerate(jumps):
        for stop in jumps[at + 1 : at + 1 + _LONGEST_STRAY_ROWS]:
            if stop - start > _LONGEST_STRAY_ROWS or (strays and start <= strays[-1]):
                break
            before, after, between = times[start], times[stop + 1], times[start + 1 : stop + 1]
            outside = np.maximum(min(before, after) - between, between - max(before, after))
            if outside.min() > limit:
                # Beside a pause, they are the last that was written before it.
                is_unbroken = abs(after - before) < limit
                stride = (after - before) / (between.size + 1) if is_unbroken else step
                between[:] = before + stride * np.arange(1, between.size + 1)
                strays += range(start + 1, stop + 1)
    strays += _mend_ends(times, step, LONGEST_HOLE_S / scale)
    if strays:
        log.warning(
            f"{clues.path} has {len(strays)} row(s) whose time fits nowhere, the first at data row "
            f"{min(strays) + 1}; they are put in line"
        )


def _mend_ends(times: Samples, step: float, longest_hole: float) -> list[int]:
    """The outermost rows have one side only, so they are stray only if no hole could be so long."""
    strays: list[int] = []
    if times.size > _FEWEST_ROWS_WITH_STRAY_ENDS:
        for inward, sign in ((times, 1), (times[::-1], -1)):
            gaps = np.diff(inward[: _LONGEST_STRAY_ROWS + 1])
            if (vast := np.flatnonzero(abs(gaps) > longest_hole)).size:
                count = int(vast[-1]) + 1
                inward[:count] = inward[count] - sign * step * np.arange(count, 0, -1)
                strays += range(times.size)[::sign][:count]
    return strays


def _joined(times: Samples, clues: Clues) -> tuple[Samples, list[int]]:
    """Close up where the clock was set back. Also return the first row after each such join."""
    if np.diff(times).min() >= 0 or (step := _rough_step(times)) <= 0:
        return times, []
    gaps, joins = np.diff(times), []
    limit = _LONGEST_STEP_BACK_S / seconds_per_unit(times[0], step, clues)
    jumps = np.flatnonzero(abs(gaps) > limit).tolist()
    left_at = math.inf
    for row in jumps:
        # Rows that were written out of turn end with a jump to where the clock left off.
        if gaps[row] < -limit or (gaps[row] > limit and abs(times[row + 1] - left_at) < limit):
            gaps[row], left_at = step, times[row]
            joins.append(row + 1)
    if joins:
        places = f"after data row {joins[0]}" + f", and {len(joins) - 1} more" * (len(joins) > 1)
        log.warning(f"The times of {clues.path} go back {places}; the parts are joined and marked")
    return (times[0] + np.append(0, np.cumsum(gaps)) if jumps else times), joins


@dataclass(frozen=True, slots=True)
class Grid:
    step: float
    #: How far out the step may be, as a share of it.
    tolerance: float


def _rough_step(times: Samples) -> float:
    """Measure the time between rows over stretches that outlast bunches and mostly miss holes."""
    rows = max(1, min(_ROWS_FOR_ROUGH_STEP, times.size // 4))
    every = max(1, times.size // 10_000)
    return float(np.median(times[rows::every] - times[:-rows:every])) / rows


def _regular_grid(times: Samples) -> Grid | None:
    """Find the step of times that lie on a grid but for rounding, or None if they do not."""
    gaps = np.diff(times)
    step = float(np.median(gaps))
    if gaps.min() <= 0:
        return None
    for _ in range(2):
        is_single = gaps < 1.5 * step
        step = float(gaps.mean(where=is_single))
    scatter = gaps.max(where=is_single, initial=0) - gaps.min()
    if scatter > _MOST_SCATTER * step:
        return None
    longer = gaps[~is_single] / step
    short_holes = longer[longer < 10]
    if np.any(abs(short_holes - np.rint(short_holes)) > max(_MOST_STRAY, scatter / step)):
        return None
    # Each unbroken run is as uncertain as the rounding of its two ends.
    rounding = max(scatter, 2 * np.spacing(abs(times[[0, -1]]).max()))
    runs = longer.size + 1
    return Grid(step, float(rounding * np.sqrt(runs) / gaps.sum(where=is_single)) + 1e-12)


def _strides_on_grid(times: Samples, step: float) -> Samples:
    strides = np.diff(times)
    strides /= step
    return np.maximum(np.rint(strides, out=strides), 1, out=strides)


def _usual_pause_s(times_s: Samples, rate_hz: float) -> float:
    """The longest wait between rows in an ordinary second."""
    gaps_s = np.diff(times_s)
    longest_s = np.maximum.reduceat(gaps_s, np.arange(0, gaps_s.size, int(rate_hz) + 1))
    return float(
        np.percentile(longest_s[:-1] if longest_s.size > 1 else longest_s, 25, method="lower")
    )


def _add_host_holes(times_s: Samples, strides: Samples, rate_hz: float, turn: int) -> Samples:
    """Add the pauses that the rows never catch up on, in whole turns of the counter."""
    jitter = rate_hz * max(_SHORTEST_HOST_HOLE_S, _usual_pause_s(times_s, rate_hz))
    lateness = times_s * rate_hz - positions_of(strides)
    strides, settling = strides.copy(), int(_SETTLING_S * rate_hz) + 1
    for at, lost in lasting_steps(
        lateness, np.diff(lateness) > jitter, jitter, settling, catch_up=1
    ):
        strides[at] += turn * round(lost / turn)
    return strides


def _fitted_rate_hz(times_s: Samples, strides: Samples, holes: Samples, rough_hz: float) -> float:
    """Fit one slope to the stretches between holes, so that the holes' lengths do not enter."""
    # Rows that waited out a stall come in a rush, and their times say nothing.
    ahead = int(rough_hz) + 1
    rush_s = ahead / rough_hz - 2 * max(_SHORTEST_HOST_HOLE_S, _usual_pause_s(times_s, rough_hz))
    is_timely = np.ones(times_s.size, bool)
    is_timely[:-ahead] = times_s[ahead:] - times_s[:-ahead] > rush_s
    positions = positions_of(strides)
    spread = covariance = 0.0
    for start, stop in itertools.pairwise([0, *np.flatnonzero(holes) + 1, times_s.size]):
        if (kept := is_timely[start:stop]).any():
            rows = positions[start:stop][kept]
            rows -= rows.mean()
            spread += float(rows @ rows)
            covariance += float(rows @ times_s[start:stop][kept])
    return spread / covariance if covariance > 0 else rough_hz
