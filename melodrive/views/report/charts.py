"""Curves, strips and bars as SVG paths in a box of 1000 by 100, stretched to any screen.

Labels are placed by percentages, as HTML, so that they keep their size on a phone.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from melodrive.dsp.quality.grades import GOOD_QUALITY
from melodrive.dsp.runs import runs
from melodrive.indices.interface import NEUTRAL_VOLUME
from melodrive.packets import Samples
from melodrive.session.scores import LEAST_TRAINING_S
from melodrive.storage.review.brainwaves import RHYTHMS_HZ, Brainwaves
from melodrive.storage.review.timeline import Timeline
from melodrive.support.wording import clock_text

WIDTH = 1000
_POINTS = 300
# The trend is a mean over this share of the session, so it is equally calm at any length.
_TREND_SHARE = 0.02
_TICK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 180, 300, 600, 900, 1800, 3600, 7200, 14400)
_MOST_TICKS = 6
_SPECTRUM_HZ = (3.0, 30.0)
_CELLS = 150
_RIBBON_CELLS = 60
_MOST_PHASES = 60
_MOST_LANES = 8
# The change of alpha that reaches the edge of its plot, at least.
_ALPHA_REACH_DB = 6
_BEST_STRETCH_S, _USABLE_SHARE_OF_STRETCH = 60, 0.75
# A cell whose mean grade is lower was mostly unusable.
_FAIR_QUALITY = 0.25

#: A position in percent, and its label.
Tick = tuple[float, str]


@dataclass(frozen=True, slots=True)
class Curve:
    line: str
    #: The area between the line and a floor, which is the middle of the box as a rule.
    area: str


@dataclass(frozen=True, slots=True)
class Stretch:
    start_s: int
    end_s: int


@dataclass(frozen=True, slots=True)
class Heard:
    #: The area under the music's level.
    area: str
    bloom_share: float


@dataclass(frozen=True, slots=True)
class Heart:
    curve: Curve
    bottom_bpm: int
    top_bpm: int
    first_bpm: int
    last_bpm: int


@dataclass(frozen=True, slots=True)
class Spectrum:
    lines: dict[str, str]
    ticks: list[Tick]
    #: Each scored band's name, left edge and width, in percent.
    bands: list[tuple[str, float, float]]


@dataclass(frozen=True, slots=True)
class Lane:
    name: str
    #: A path for each kind of cell, by its CSS class.
    paths: dict[str, str]
    share: float
    #: The commonest reason for its being unusable.
    fault: str | None


def means(per_second: Samples, most: int) -> Samples:
    """Shorten a series to at most so many means along its first axis, ignoring NaN."""
    starts = np.linspace(0, len(per_second), min(most, len(per_second)), endpoint=False).astype(int)
    counts = np.add.reduceat(np.isfinite(per_second).astype(int), starts)
    sums = np.add.reduceat(np.nan_to_num(per_second), starts)
    result: Samples = sums / np.where(counts > 0, counts, np.nan)
    return result


def time_ticks(seconds: int) -> list[Tick]:
    fitting = (step for step in _TICK_STEPS_S if seconds / step <= _MOST_TICKS)
    step_s = next(fitting, 3600 * math.ceil(seconds / 3600 / _MOST_TICKS))
    # A label at the very end would hang over the edge.
    times_s = range(0, math.ceil(0.96 * seconds), step_s)
    return [(round(100 * t / seconds, 2), clock_text(t)) for t in times_s]


def relaxation(changes_db: Samples) -> Curve | None:
    if not np.isfinite(changes_db).any():
        return None
    trend_db = _trend(changes_db)
    return curve(0.5 + trend_db / (2 * max(_ALPHA_REACH_DB, np.nanmax(np.abs(trend_db)))))


def best_stretch(changes_db: Samples) -> Stretch | None:
    """The minute in which the trained measure was highest; less in a short training."""
    is_known = np.isfinite(changes_db)
    length_s = min(_BEST_STRETCH_S, int(is_known.sum()) // 3)
    if 3 * length_s < LEAST_TRAINING_S:
        return None
    counts = np.convolve(is_known, np.ones(length_s), "valid")
    sums_db = np.convolve(np.nan_to_num(changes_db), np.ones(length_s), "valid")
    is_usable = counts >= _USABLE_SHARE_OF_STRETCH * length_s
    # It must not reach into the calibration, or into a rest.
    is_usable &= is_known[: counts.size] & is_known[length_s - 1 :]
    if not is_usable.any():
        return None
    start_s = int(np.argmax(np.where(is_usable, sums_db / np.maximum(counts, 1), -np.inf)))
    return Stretch(start_s, start_s + length_s)


def heard(timeline: Timeline) -> Heard | None:
    """None while a study keeps it sealed."""
    volumes = timeline.volume.over(timeline.seconds)
    if timeline.is_blind or not np.isfinite(volumes).any():
        return None
    bloom_share = np.mean(volumes[np.isfinite(volumes)] < NEUTRAL_VOLUME)
    return Heard(curve(_trend(1 - volumes), floor=100).area, float(bloom_share))


def heart(timeline: Timeline) -> Heart | None:
    rate_bpm = timeline.heart_bpm.over(timeline.seconds)
    known = rate_bpm[np.isfinite(rate_bpm)]
    if not known.size:
        return None
    # Reports come about once a second, so a lone second without one is no hole.
    lone = np.flatnonzero(np.isnan(rate_bpm[1:-1])) + 1
    rate_bpm[lone] = (rate_bpm[lone - 1] + rate_bpm[lone + 1]) / 2
    trend = _trend(rate_bpm)
    bottom = 5 * math.floor(np.nanmin(trend) / 5 - 0.5)
    top = 5 * math.ceil(np.nanmax(trend) / 5 + 0.5)
    fifth = math.ceil(known.size / 5)
    first, last = round(known[:fifth].mean()), round(known[-fifth:].mean())
    return Heart(curve((trend - bottom) / (top - bottom)), bottom, top, first, last)


def spectrum(waves: Brainwaves, scored_hz: Mapping[str, tuple[float, float]]) -> Spectrum | None:
    low_hz, high_hz = _SPECTRUM_HZ
    shown = (waves.frequencies_hz >= low_hz) & (waves.frequencies_hz <= high_hz)
    phases = {"calibration": waves.calibration, "session": waves.session}
    # Amplitude rather than power, so that neither the peak nor the floor hides the other.
    heights = {name: np.sqrt(each[shown]) for name, each in phases.items() if each is not None}
    if not (top := max((each.max(initial=0) for each in heights.values()), default=0)):
        return None

    def percent(hz: float) -> float:
        return round(100 * (min(max(hz, low_hz), high_hz) - low_hz) / (high_hz - low_hz), 2)

    xs = np.array([percent(hz) for hz in waves.frequencies_hz[shown]]) * WIDTH / 100
    return Spectrum(
        {name: f"M{points(xs, 0.86 * each / top)}" for name, each in heights.items()},
        [(percent(hz), f"{hz} Hz") for hz in (5, 10, 15, 20, 25)],
        [
            (name, percent(low), round(percent(high) - percent(low), 2))
            for name, (low, high) in scored_hz.items()
        ],
    )


def phases(timeline: Timeline) -> list[tuple[str, float, float]]:
    """Each phase's name, left edge and width, in percent."""
    scale = 100 / timeline.seconds
    return [
        (name, round(start * scale, 2), round((end - start) * scale, 2))
        for name, start, end in timeline.spans()[-_MOST_PHASES:]
        if name in ("fitting", "calibration", "session", "pause")
    ]


def ribbon(waves: Brainwaves) -> dict[str, str]:
    """The bands' shares are stacked, slowest lowest, so that position tells them apart too."""
    if not np.isfinite(waves.shares).any():
        return {}
    cells = means(waves.shares, _RIBBON_CELLS)
    paths = {}
    for band, name in enumerate(RHYTHMS_HZ):
        path = ""
        for xs, shares in _stretches(cells):
            # Rounding can leave the top of the stack a hair outside the box.
            upper = np.maximum(100 * (1 - shares.cumsum(axis=1)[:, band]), 0)
            lower = upper + 100 * shares[:, band]
            outline = zip([*xs, *xs[::-1]], [*upper, *lower[::-1]], strict=True)
            path += "M" + " ".join(f"{x:.0f},{y:.1f}" for x, y in outline) + "Z"
        paths[name] = path
    return paths


def quality(timeline: Timeline, channels: Sequence[str]) -> list[Lane]:
    """The shares are of the session phase if there was one, as the summary's is."""
    lanes, counted = [], timeline.during("session")
    if not counted.any():
        counted = ~counted
    for row, channel in enumerate(timeline.quality[:_MOST_LANES]):
        grades = np.maximum(channel.over(timeline.seconds), 0)
        cells = means(grades, _CELLS)
        paths = {
            "good": _blocks(cells >= GOOD_QUALITY, 25),
            "fair": _blocks((cells >= _FAIR_QUALITY) & (cells < GOOD_QUALITY), 55),
            "poor": _blocks(cells < _FAIR_QUALITY, 100),
        }
        faults = timeline.faults[row]
        name = channels[row] if row < len(channels) else f"Sensor {row + 1}"
        usable = int((grades[counted] > 0).sum()) / max(1, int(np.isfinite(grades[counted]).sum()))
        lanes.append(Lane(name, paths, usable, max(faults, key=faults.__getitem__, default=None)))
    return lanes


def loss(timeline: Timeline, rate_hz: float) -> str:
    """Bars as high as the share of the signal that was lost then; the least loss still shows."""
    lost = np.zeros(timeline.seconds)
    for end_s, samples in timeline.losses:
        start_s = max(0, end_s - samples / rate_hz)
        seconds = np.arange(int(start_s), min(timeline.seconds, int(end_s) + 1))
        lost[seconds] += np.minimum(seconds + 1, end_s) - np.maximum(seconds, start_s)
    cells = means(lost, _CELLS)
    heights = np.where(cells > 0, np.clip(np.round(100 * cells, -1), 10, 100), 0)
    return "".join(_blocks(heights == each, each) for each in np.unique(heights) if each)


def _blocks(mask: np.ndarray, height: float) -> str:
    step = WIDTH / mask.size
    return "".join(
        f"M{start * step:.1f},100v-{height:.0f}H{stop * step:.1f}V100Z"
        for start, stop in runs(mask)
    )


def _trend(per_second: Samples) -> Samples:
    cells = means(per_second, _POINTS)
    reach = round(_TREND_SHARE * cells.size)
    weights, known = np.hanning(2 * reach + 3)[1:-1], np.isfinite(cells)
    sums = np.convolve(np.nan_to_num(cells), weights, "same")
    trend: Samples = sums / np.where(known, np.convolve(known, weights, "same"), np.nan)
    return trend


def curve(levels: Samples, floor: int = 50) -> Curve:
    """Levels run from 0 to 1, and the curve breaks at NaN."""
    line, area = "", ""
    for xs, stretch in _stretches(levels):
        path = points(xs, stretch)
        line += f"M{path}"
        area += f"M{xs[0]:.1f},{floor} {path} {xs[-1]:.1f},{floor}Z"
    return Curve(line, area)


def _stretches(levels: Samples) -> Iterator[tuple[Samples, Samples]]:
    """The positions and levels between NaN, along the first axis."""
    for start, stop in runs(np.isfinite(levels.reshape(len(levels), -1).sum(axis=1))):
        # Each stretch reaches the edges of its time, so that a single point shows too.
        xs = np.array([start, *np.arange(start, stop) + 0.5, stop]) * (WIDTH / len(levels))
        yield xs, levels[[start, *range(start, stop), stop - 1]]


def points(xs: Samples, levels: Samples) -> str:
    return " ".join(f"{x:.1f},{100 * (1 - y):.1f}" for x, y in zip(xs, levels, strict=True))
