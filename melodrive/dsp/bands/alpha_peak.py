"""A person's alpha frequency: the highest peak above the 1/f background of a spectrum."""

import numpy as np

from melodrive.packets import Samples

_PEAK_BAND_HZ = (7.0, 13.0)
# Either side of alpha and its skirts, above drift and below mains.
_BACKGROUND_BANDS_HZ = ((2.0, 6.0), (14.0, 30.0))
# Chance rarely doubles a bin of a spectrum that is the mean of twenty seconds or more.
_MIN_PEAK_RATIO = 2.0
# From a candidate: its top, and the background to either side, close enough to be straight.
_TOP_HZ, _FLANK_HZ = 0.5, (2.5, 4.0)
_LEAST_RISE_DB = 2.0
# In the mean of n spectra of noise, a rise scatters by 3.9 dB over the root of n. This is 4 times
# as much.
_CHANCE_RISE_DB = 15.6


def alpha_peak_hz(power: Samples, frequencies_hz: Samples) -> float | None:
    """Find the peak of a mean power spectrum with even bins; None if it has none in 7-13 Hz."""
    known = (frequencies_hz > 0) & np.isfinite(power) & (power > 0)
    hz, log_power = frequencies_hz[known], np.log(power[known])
    flanks = [_within(hz, band) for band in _BACKGROUND_BANDS_HZ]
    if not all(flank.any() for flank in flanks):
        return None
    background = np.logical_or(*flanks)
    line = np.polyfit(np.log(hz[background]), log_power[background], 1)
    excess = log_power - np.polyval(line, np.log(hz))

    before, middle, after = excess[:-2], excess[1:-1], excess[2:]
    peaks = (middle > before) & (middle >= after) & (middle >= np.log(_MIN_PEAK_RATIO))
    peaks &= _within(hz[1:-1], _PEAK_BAND_HZ)
    if not peaks.any():
        return None
    at = int(np.argmax(np.where(peaks, middle, -np.inf)))
    # The top of the parabola through the peak and its neighbours lies between the bins.
    bins = (before[at] - after[at]) / (2 * (before[at] - 2 * middle[at] + after[at]))
    return float(hz[at + 1] + bins * (hz[at + 2] - hz[at]) / 2)


def standing_peak_hz(power: Samples, frequencies_hz: Samples, spectra: int) -> float | None:
    """Find an alpha peak that chance does not explain, whatever the slope of the background.

    The power is the mean of so many spectra, each of two seconds under a Hann window.
    """
    hz, power = frequencies_hz[1:], power[1:]
    centres_hz = hz[_within(hz, _PEAK_BAND_HZ)]
    rises_db = [_rise_db(power, hz, each) for each in centres_hz]
    if not max(rises_db) >= max(_LEAST_RISE_DB, _CHANCE_RISE_DB / np.sqrt(spectra)):
        return None
    top = np.abs(hz - centres_hz[np.argmax(rises_db)]) <= _TOP_HZ
    return float(np.average(hz[top], weights=power[top]))


def _rise_db(power: Samples, hz: Samples, centre_hz: float) -> float:
    """Over the power law that joins its two flanks."""
    flanks = [_within(side * (hz - centre_hz), _FLANK_HZ) for side in (-1, 1)]
    log_hz, levels_db = np.log(hz), 10 * np.log10(power)
    background_db = np.interp(
        np.log(centre_hz), [log_hz[x].mean() for x in flanks], [levels_db[x].mean() for x in flanks]
    )
    return float(10 * np.log10(power[np.abs(hz - centre_hz) <= _TOP_HZ].mean()) - background_db)


def _within(hz: Samples, band_hz: tuple[float, float]) -> np.ndarray:
    return (hz >= band_hz[0]) & (hz <= band_hz[1])
