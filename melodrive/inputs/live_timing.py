"""A live input's rate, and which of its counter and its timestamps can be believed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import structlog

from melodrive.inputs.arrivals import Measured, measure_rate
from melodrive.inputs.counters import count_strides
from melodrive.inputs.limits import HIGHEST_RATE_HZ, MIN_SESSION_RATE_HZ, USUAL_RATES_HZ
from melodrive.inputs.live_losses import ByArrivals, ByCounter, ByStamps, LossFinder
from melodrive.inputs.rows import Rows
from melodrive.packets import Samples

log = structlog.get_logger()

# 250 and 256 Hz are 2.4 % apart.
_CLAIM_FITS, _USUAL_FITS = 0.015, 0.012
# Samples with no number and no time can lose this share unseen, which lowers their rate.
_UNSEEN_LOSS = 0.06
# No amplifier is set this many times faster than its driver says. A recording can be played so.
_FASTEST_MISTAKE = 4.2
_CLOCKS_AGREE = 0.9
_MOST_LOST_SHARE = 2 / 3
_SHORTEST_MEASURE_S = 1.0


@dataclass(frozen=True, slots=True)
class LiveTiming:
    #: 0 Hz if too little came to tell.
    measured: Measured
    has_counter: bool
    #: The rate by the timestamps, which a sender may work out from a wrong claim. 0 if they are
    #: of no use.
    stamped_hz: float

    def loss_finder(self, rate_hz: float, opening: Rows | None = None) -> LossFinder:
        stamps_fit = abs(self.stamped_hz / rate_hz - 1) < 1 - _CLOCKS_AGREE
        if self.has_counter:
            return ByCounter(rate_hz, has_stamps=stamps_fit)
        if self.stamped_hz:
            return ByStamps(rate_hz if stamps_fit else self.stamped_hz, opening)
        return ByArrivals(rate_hz)


def find_timing(rows: Rows, claimed_hz: Sequence[float]) -> LiveTiming:
    """Measure rows among which there is no long pause."""
    as_they_came = _timing_at(rows, np.arange(len(rows), dtype=float), has_counter=False)
    rough_hz, counted = as_they_came.measured.hz, count_strides(rows.numbers)
    if not rough_hz:
        return replace(as_they_came, has_counter=counted is not None)
    if counted:
        # A counter that says most is lost, or much of a signal that is all there, counts otherwise.
        lost_share = 1 - 1 / counted.strides.mean()
        is_whole = any(abs(rough_hz / each - 1) < _CLAIM_FITS for each in claimed_hz)
        if lost_share < (1 - _CLOCKS_AGREE if is_whole else _MOST_LOST_SHARE):
            guess_hz = rough_hz / (1 - lost_share)
            guess_hz = _nearest(guess_hz, claimed_hz, 1 - _CLOCKS_AGREE) or guess_hz
            finder = replace(as_they_came, has_counter=True).loss_finder(guess_hz)
            return _timing_at(rows, _positions(finder, rows), has_counter=True)
    if as_they_came.stamped_hz and (step_s := float(np.median(np.diff(rows.stamps_s)))) > 0:
        return _timing_at(rows, _positions(ByStamps(1 / step_s, rows), rows), has_counter=False)
    return as_they_came


def _positions(finder: LossFinder, rows: Rows) -> Samples:
    return np.cumsum(1.0 + finder.lost_before(rows, is_final=True))


def _timing_at(rows: Rows, positions: Samples, *, has_counter: bool) -> LiveTiming:
    """Timestamps are free of our own delays, and are believed unless fewer samples arrive."""
    ends = rows.delivery_ends
    by_arrivals = by_stamps = Measured(0.0, 1.0)
    if np.ptp(rows.arrivals_s) >= _SHORTEST_MEASURE_S:
        by_arrivals = measure_rate(rows.arrivals_s[ends], positions[ends])
    if np.isfinite(rows.stamps_s).all() and np.ptp(rows.stamps_s) >= _SHORTEST_MEASURE_S:
        places = ends if by_arrivals.hz else slice(None)
        by_stamps = measure_rate(rows.stamps_s[places], positions[places])
    # Stamps in milliseconds give a thousandth of the rate.
    is_in_seconds = by_stamps.hz >= min(MIN_SESSION_RATE_HZ, by_arrivals.hz / 100)
    if not (is_in_seconds and 0 < by_stamps.hz <= HIGHEST_RATE_HZ):
        return LiveTiming(by_arrivals, has_counter, 0.0)
    is_slower = 0 < by_arrivals.hz * (1 + by_arrivals.doubt) < _CLOCKS_AGREE * by_stamps.hz
    return LiveTiming(by_arrivals if is_slower else by_stamps, has_counter, by_stamps.hz)


def choose_rate_hz(
    subject: str, timing: LiveTiming, claimed_hz: Sequence[float], asked_hz: float | None
) -> float:
    """Hold what was measured against what is claimed. 0 if neither says."""
    measured_hz, doubt = timing.measured
    arriving = f"{subject} sends about {measured_hz:.0f} samples a second"
    if asked_hz:
        if measured_hz and abs(measured_hz / asked_hz - 1) > _UNSEEN_LOSS + doubt:
            log.warning(f"{arriving}, but is read at {asked_hz:g} Hz", remedy="Check --rate")
        return asked_hz
    if not measured_hz:
        return claimed_hz[0] if len(claimed_hz) == 1 else 0.0
    if fitting_hz := _nearest(measured_hz, claimed_hz, max(_CLAIM_FITS, min(doubt, _UNSEEN_LOSS))):
        return fitting_hz
    rate_hz = _nearest(measured_hz, USUAL_RATES_HZ, _USUAL_FITS)
    if not (rate_hz or timing.has_counter or timing.stamped_hz):
        rate_hz = _nearest(measured_hz, [x for x in claimed_hz if x > measured_hz], _UNSEEN_LOSS)
    if len(claimed_hz) == 1 and measured_hz > _FASTEST_MISTAKE * claimed_hz[0]:
        rate_hz = claimed_hz[0]
    rate_hz = rate_hz or float(round(measured_hz))
    if claimed_hz and rate_hz >= MIN_SESSION_RATE_HZ:
        expected = " or ".join(f"{each:g}" for each in claimed_hz)
        log.warning(
            f"{arriving}, where {expected} were expected. It is read at {rate_hz:g} Hz",
            remedy="If that is wrong, give --rate",
        )
    return rate_hz or round(measured_hz, 2)


def _nearest(measured_hz: float, rates_hz: Sequence[float], tolerance: float) -> float:
    """0 if none is within the tolerance."""
    best_hz = min(rates_hz, key=lambda each: abs(measured_hz / each - 1), default=0.0)
    return float(best_hz) if best_hz and abs(measured_hz / best_hz - 1) <= tolerance else 0.0
