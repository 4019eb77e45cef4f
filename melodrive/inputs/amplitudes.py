"""Whether a recording is of the size of EEG in the unit that it was read in."""

import numpy as np
import structlog

from melodrive.dsp.filters import detrend
from melodrive.errors import MelodriveError
from melodrive.inputs.recording import UV_PER_UNIT, Recording
from melodrive.packets import Samples

log = structlog.get_logger()

# EEG is some 5 to 100 uV RMS, and a wrong unit is out by a thousand or more. The bounds lie just
# under the noise of a good amplifier, and just over the swing of a loose electrode.
LEAST_UV, MOST_UV = 0.1, 4000.0
_TYPICAL_UV = 20.0
_HIGHEST_HZ = 40
_CHANNELS, _WINDOWS, _SHORTEST_WINDOW = 8, 32, 32
# A flat line may flicker by a step or two, and a railed one jumps between two values.
_FEWEST_LEVELS = 5
_CLIPPED_SHARE = 0.1
_OUT_OF_BAND_WEIGHT = 0.01


def check_unit(subject: object, recording: Recording, *, may_be_loose: bool = False) -> None:
    """Refuse a unit that the amplitudes contradict, naming the one that fits.

    With `may_be_loose`, huge ones are put down to electrodes that are not on the head yet.
    """
    spreads_uv = _spreads_uv(recording)
    # One live electrode of the right size shows that the others are merely loose.
    if spreads_uv and (quietest_uv := min(spreads_uv)) > MOST_UV and not may_be_loose:
        _object(subject, recording, quietest_uv)
    elif spreads_uv and (middle_uv := float(np.median(spreads_uv))) < LEAST_UV:
        _object(subject, recording, middle_uv)
    elif recording.unit_assumed:
        log.warning(f"{subject} states no unit, so it is read as microvolts", remedy="Pass --unit")


def _object(subject: object, recording: Recording, spread_uv: float) -> None:
    as_written = spread_uv / UV_PER_UNIT[recording.unit]
    in_each_uv = {unit: as_written * factor for unit, factor in UV_PER_UNIT.items()}
    best = min(in_each_uv, key=lambda unit: abs(np.log(in_each_uv[unit] / _TYPICAL_UV)))
    size = "small" if spread_uv < LEAST_UV else "large"
    cause = f"Read as {recording.unit}, {subject} varies by {spread_uv:.2g} uV, too {size} for EEG"
    if LEAST_UV <= in_each_uv[best] <= MOST_UV:
        raise MelodriveError(cause, f"Pass --unit {best}, or name another if you know better")
    if recording.unit_assumed:
        raise MelodriveError(cause, "It states no unit and none fits: pass the true one as --unit")
    # No unit would cure it, so it is a bad signal, which the quality grades will show.
    log.warning(cause)


def _spreads_uv(recording: Recording) -> list[float]:
    """For some channels that are not flat, the median spread of seconds from all over them."""
    length = max(_SHORTEST_WINDOW, round(recording.rate_hz))
    starts = _spaced(max(0, recording.samples - length), _WINDOWS)
    medians = []
    for row in _spaced(len(recording.channels) - 1, _CHANNELS):
        windows = (recording.samples_uv[row, at : at + length] for at in starts)
        with np.errstate(all="ignore"):
            spreads = [_spread(each[np.isfinite(each)], recording.rate_hz) for each in windows]
        if telling := [each for each in spreads if 0 < each < np.inf]:
            medians.append(float(np.median(telling)))
    return medians


def _spaced(last: int, most: int) -> list[int]:
    return sorted({round(last * step / (most - 1)) for step in range(most)})


def _spread(window: Samples, rate_hz: float) -> float:
    """The RMS without offset, drift and mains; 0 if the window is flat or clipped."""
    levels, counts = np.unique(window, return_counts=True)
    if window.size < _SHORTEST_WINDOW or levels.size < _FEWEST_LEVELS:
        return 0.0
    if counts[0] + counts[-1] > max(4, _CLIPPED_SHARE * window.size):
        return 0.0
    rest = detrend(window)
    # Of a straight line, only rounding is left.
    if rest.std() < 1e-6 * (levels[-1] - levels[0]):
        return 0.0
    taper = np.hanning(window.size)
    power = 2 * np.abs(np.fft.rfft(rest * taper)) ** 2 / (window.size * (taper @ taper))
    in_band = np.sqrt(power[2 : int(_HIGHEST_HZ * window.size / rate_hz) + 1].sum())
    # Mains counts for a little, or a channel of nothing else would seem too small.
    return float(max(in_band, _OUT_OF_BAND_WEIGHT * rest.std()))
