"""Alpha in training against alpha in the calibration. docs/methods/results.md gives the method."""

import math
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from statistics import NormalDist

import numpy as np

from melodrive.dsp.dropouts import mark_dropouts
from melodrive.dsp.filters import bridge, detrend
from melodrive.events import Verdict
from melodrive.indices.alpha.relative import broadband_change
from melodrive.indices.interface import Second
from melodrive.packets import Samples
from melodrive.session.scores import LEAST_TRAINING_S

SCORED_HZ = (8, 12)
#: Alpha, and the background below and above it. Both edges are included.
_BANDS_HZ = (SCORED_HZ, (3, 5), (16, 30))
_BLOCK_S = 5
_LEAST_BLOCKS = 3
_LEAST_CALIBRATION_S = 8
_LEAST_USABLE_SHARE = 0.5
_MOST_MISSING_SHARE = 0.35
_MOST_AUTOCORRELATION = 0.8
# Chance then passes for a rise one time in twenty, and for a fall as often.
_CONFIDENCE = 0.9
_LEAST_RATIO = 0.1


@dataclass(frozen=True, slots=True)
class Result:
    """The summary's fields of the same names."""

    verdict: Verdict = Verdict.UNKNOWN
    alpha_change_db: float | None = None
    alpha_change_interval_db: tuple[float, float] | None = None
    alpha_prominence_db: float | None = None


def band_levels_db(
    second_uv: Samples, is_usable: Sequence[bool], bands_hz: Sequence[tuple[int, int]] = _BANDS_HZ
) -> Samples:
    """Channels x bands, for one second. NaN for a channel that cannot be used."""
    second_uv = mark_dropouts(second_uv)
    is_whole = np.isnan(second_uv).mean(axis=1) <= _MOST_MISSING_SHARE
    tapered_uv = detrend(bridge(second_uv)) * np.hanning(second_uv.shape[1])
    # In a second's spectrum, a bin's number is its frequency.
    power = np.abs(np.fft.rfft(tapered_uv)) ** 2
    bands = np.stack([power[:, low : high + 1].mean(axis=1) for low, high in bands_hz], axis=1)
    is_known = is_whole & np.array(is_usable) & (bands > 0).all(axis=1)
    levels_db: Samples = 10 * np.log10(np.where(is_known[:, None], bands, np.nan))
    return levels_db


def levels_of(
    seconds: Iterable[Second], bands_hz: Sequence[tuple[int, int]] = _BANDS_HZ
) -> Samples:
    """`band_levels_db` as seconds x channels x bands, which is far quicker for many at once."""
    levels_db = []
    for _, group in groupby(seconds, lambda second: second.samples_uv.shape):
        alike = list(group)
        rows_uv = np.vstack([second.samples_uv for second in alike])
        is_usable = [each for second in alike for each in second.is_usable]
        rows_db = band_levels_db(rows_uv, is_usable, bands_hz)
        levels_db.append(rows_db.reshape(len(alike), -1, len(bands_hz)))
    return np.concatenate(levels_db)


class AlphaChange:
    """Takes levels as seconds x channels x bands, and keeps three numbers per five seconds."""

    def __init__(self) -> None:
        self._calibration_db = np.empty((0, 0, len(_BANDS_HZ)))
        self._baseline_db: Samples | None = None
        self._unblocked_db = np.empty((0, len(_BANDS_HZ)))
        self._blocks_db = array("d")
        self._rows: set[int] = set()
        self._seconds = self._usable_s = 0
        self._prominence_sum_db = 0.0

    def calibrate(self, levels_db: Samples) -> None:
        """The training that follows is held against these seconds."""
        self._calibration_db, self._baseline_db = levels_db, _baseline_db(levels_db)

    def train(self, levels_db: Samples, rows: Sequence[int]) -> None:
        self._seconds += len(levels_db)
        if self._baseline_db is None:
            return
        driving_db = levels_db[:, list(rows)]
        changes_db = driving_db - self._baseline_db[list(rows)]
        is_known = np.isfinite(changes_db[..., 0])
        self._rows.update(row for at, row in enumerate(rows) if is_known[:, at].any())
        alpha_db, below_db, above_db = _mean_of_known(driving_db, is_known).T
        self._usable_s += len(alpha_db)
        self._prominence_sum_db += float(np.sum(alpha_db - (below_db + above_db) / 2))
        seconds_db = np.vstack([self._unblocked_db, _mean_of_known(changes_db, is_known)])
        whole_db, self._unblocked_db = np.split(
            seconds_db, [len(seconds_db) // _BLOCK_S * _BLOCK_S]
        )
        self._blocks_db.extend(whole_db.reshape(-1, _BLOCK_S, len(_BANDS_HZ)).mean(axis=1).flat)

    def change_db(self, levels_db: Samples, rows: Sequence[int]) -> float:
        """One second's change of alpha, from its channels x bands; NaN if it is unusable."""
        if self._baseline_db is None:
            return math.nan
        changes_db = levels_db - self._baseline_db
        known = [row for row in rows if np.isfinite(changes_db[row, 0])]
        if not known:
            return math.nan
        return _bounds_db(changes_db[known].mean(axis=0), self._baseline_db[known])[1]

    def result(self) -> Result:
        blocks_db = np.reshape(self._blocks_db, (-1, len(_BANDS_HZ)))
        is_scant = self._usable_s < _LEAST_USABLE_SHARE * self._seconds
        if self._baseline_db is None or self._usable_s < LEAST_TRAINING_S or is_scant:
            return Result()
        before_db = (self._calibration_db - self._baseline_db)[:, sorted(self._rows), 0]
        before_db = before_db[np.isfinite(before_db).any(axis=1)]
        if len(before_db) < _LEAST_CALIBRATION_S:
            return Result()
        parts = np.array_split(
            np.nanmean(before_db, axis=1), max(_LEAST_BLOCKS, len(before_db) // _BLOCK_S)
        )
        margin_db = _margin_db(np.array([each.mean() for each in parts]), blocks_db[:, 0])
        # An electrode may have worked after an earlier calibration, and not in the last.
        baselines_db = self._baseline_db[sorted(self._rows)]
        baselines_db = baselines_db[np.isfinite(baselines_db[:, 0])]
        least_db, change_db, most_db = _bounds_db(blocks_db.mean(axis=0), baselines_db)
        low_db, high_db = least_db - margin_db, most_db + margin_db
        return Result(
            _verdict(low_db, high_db),
            round(change_db, 2),
            (round(low_db, 2), round(high_db, 2)),
            round(self._prominence_sum_db / self._usable_s, 2),
        )


def _verdict(low_db: float, high_db: float) -> Verdict:
    if low_db > 0:
        return Verdict.CALMER
    return Verdict.LESS_CALM if high_db < 0 else Verdict.UNCHANGED


def _mean_of_known(levels_db: Samples, is_known: np.ndarray) -> Samples:
    """Over the channels, for each second that has any."""
    counts = is_known.sum(axis=1)
    sums_db = np.where(is_known[..., None], levels_db, 0).sum(axis=1)
    return np.asarray(sums_db[counts > 0] / counts[counts > 0, None])


def _baseline_db(seconds_db: Samples) -> Samples:
    counts = np.isfinite(seconds_db).sum(axis=0)
    divisors = np.where(counts >= _LEAST_CALIBRATION_S, counts, np.nan)
    means_db: Samples = np.nansum(seconds_db, axis=0) / divisors
    return means_db


def _bounds_db(changes_db: Samples, baselines_db: Samples) -> tuple[float, float, float]:
    """The least that alpha can have changed, the change that is certain, and the most.

    The bounds are the band as measured, and the band less whatever the background has gained.
    """
    alpha_db, *flanks_db = baselines_db.mean(axis=0)
    background_share = min(1, 10 ** ((np.mean(flanks_db) - alpha_db) / 10))
    ratio, below, above = 10 ** (changes_db / 10)
    rest = ratio - background_share * (broadband_change(below, above) - 1)
    least_db, most_db = sorted((float(changes_db[0]), 10 * math.log10(max(rest, _LEAST_RATIO))))
    return least_db, min(max(0.0, least_db), most_db), most_db


def _margin_db(before_db: Samples, after_db: Samples) -> float:
    """Half of Welch's interval for the difference between two series of blocks."""
    # A steady drift through the session is part of the change, not of the noise around it.
    centred_db = detrend(after_db[None])[0]
    lag_one = centred_db[1:] @ centred_db[:-1] / (centred_db @ centred_db or 1)
    lag_one = min(max(lag_one, 0), _MOST_AUTOCORRELATION)
    before = before_db.var(ddof=1) / before_db.size
    after = centred_db.var(ddof=2) / after_db.size * (1 + lag_one) / (1 - lag_one)
    if not before + after:
        return 0.0
    spread = before**2 / (before_db.size - 1) + after**2 / (after_db.size - 2)
    return _student_quantile((before + after) ** 2 / spread) * math.sqrt(before + after)


def _student_quantile(freedom: float) -> float:
    """Abramowitz and Stegun 26.7.5, since SciPy is slow to load on a Pi."""
    z = NormalDist().inv_cdf((1 + _CONFIDENCE) / 2)
    terms = (
        z,
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
    )
    return float(sum(term / freedom**order for order, term in enumerate(terms)))
