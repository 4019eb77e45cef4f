"""Grades each channel's second on the vendor's scale, and gives the reason.

The vendor's hard rules, clipping and hum need no model, and overrule it.
"""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from melodrive.dsp.filters import band_pass, bridge, notch
from melodrive.dsp.quality import model as levels
from melodrive.dsp.quality.coefficients import MODEL
from melodrive.dsp.quality.features import ALPHA_HZ, describe, standard_second, without_mains
from melodrive.packets import Samples

Mask = NDArray[np.bool_]

# From MBT_MainQC.
_FLAT_STEP_UV = 0.5
_MAX_FLAT_PERCENT = 35
MAX_SINE_SWING_UV = 300.0
_MAX_RANGE_UV = 350.0
# RMS, above that of every clean example in the vendor's table.
_STRONG_ALPHA_UV = 25.0
# The vendor's neighbours are 4 ms apart. Closer ones differ less, and would pass for flat.
_NEIGHBOUR_RATE_HZ = 256
# A converter's two rails differ by a count, and a stated range may be rounded.
_RAIL_SHARE = 0.99
# Rounding can repeat the peak of a small wave, or repeat a peak once or twice by chance.
_MIN_CLIPPED_RANGE_UV = 100.0
_MIN_CLIPPED_RUNS = 3
_RAILED_SHARE = 0.04
_SWAMPING_HUM_SHARE = 0.5


def _stride(rate_hz: float) -> int:
    # Rounded first, since a rate measured from timestamps is a little off.
    return max(1, math.ceil(round(rate_hz / _NEIGHBOUR_RATE_HZ, 1)))


# Each of these rules takes channels x samples, and answers for every channel.


def is_flat(second_uv: Samples, rate_hz: float) -> Mask:
    stride = _stride(rate_hz)
    steps_uv = np.abs(second_uv[:, stride:] - second_uv[:, :-stride])
    if not steps_uv.size:
        return np.ones(len(second_uv), bool)
    flat_steps = (steps_uv < _FLAT_STEP_UV).sum(axis=1)
    return np.asarray(100 * flat_steps // steps_uv.shape[1] > _MAX_FLAT_PERCENT)


def swings_widely(centred_uv: Samples, rate_hz: float) -> Mask:
    swings: Mask = np.sqrt(8 * (centred_uv**2).mean(axis=1)) > MAX_SINE_SWING_UV
    # A spindle of strong alpha can span this range, so then the rule is put to what remains.
    for row in np.flatnonzero(~swings & (np.ptp(centred_uv, axis=1) > _MAX_RANGE_UV)):
        alpha_uv = band_pass(centred_uv[row], rate_hz, *ALPHA_HZ)
        rest_uv = centred_uv[row] - alpha_uv
        swings[row] = alpha_uv.std() < _STRONG_ALPHA_UV or np.ptp(rest_uv) > _MAX_RANGE_UV
    return swings


def is_clipped(raw_uv: Samples, rate_hz: float, full_scale_uv: float | None) -> Mask:
    if full_scale_uv:
        return np.asarray(np.abs(raw_uv).max(axis=1) >= _RAIL_SHARE * full_scale_uv)
    lowest_uv, highest_uv = raw_uv.min(axis=1), raw_uv.max(axis=1)
    stride = _stride(rate_hz)
    there = raw_uv == np.array([lowest_uv, highest_uv])[..., None]
    in_a_run = there[..., : -2 * stride] & there[..., stride:-stride] & there[..., 2 * stride :]
    rests_there = in_a_run.sum(axis=(0, 2)) >= _MIN_CLIPPED_RUNS * stride
    return np.asarray(rests_there & (highest_uv - lowest_uv >= _MIN_CLIPPED_RANGE_UV))


def is_railed(raw_uv: Samples) -> Mask:
    """Hum is too quick to rest on a rail for long, but comes back to it again and again."""
    lowest_uv, highest_uv = raw_uv.min(axis=1), raw_uv.max(axis=1)
    at_rails = (raw_uv == np.array([lowest_uv, highest_uv])[..., None]).sum(axis=(0, 2))
    is_wide = highest_uv - lowest_uv > _MAX_RANGE_UV
    return np.asarray(is_wide & (at_rails > _RAILED_SHARE * raw_uv.shape[1]))


def _as_it_came(raw_uv: Samples, rate_hz: float, full_scale_uv: float | None) -> tuple[Mask, Mask]:
    """Which channels are clipped and which flat, by the samples that did come."""

    def rules(came_uv: Samples) -> tuple[Mask, Mask]:
        clipped = is_clipped(came_uv, rate_hz, full_scale_uv) | is_railed(came_uv)
        return clipped, is_flat(came_uv, rate_hz)

    clipped, flat = rules(raw_uv)
    came = ~np.isnan(raw_uv)
    for row in np.flatnonzero(came.any(axis=1) & ~came.all(axis=1)):
        clipped[[row]], flat[[row]] = rules(raw_uv[row, came[row]][None])
    return clipped, flat


def is_mostly_hum(raw_uv: Samples, rate_hz: float) -> bool:
    centred_uv = raw_uv - raw_uv.mean()
    hum_uv = centred_uv - without_mains(centred_uv, rate_hz)
    return bool(hum_uv @ hum_uv > _SWAMPING_HUM_SHARE * (centred_uv @ centred_uv))


#: The least grade that the vendor calibrates on.
GOOD_QUALITY = 0.5


class Reason(StrEnum):
    GOOD = "good"
    EYE = "eye"
    MUSCLE = "muscle"
    GAP = "gap"
    FLAT = "flat"
    LOOSE = "loose"
    CLIPPED = "clipped"
    HUM = "hum"
    NOT_WORN = "not_worn"


ADVICE = {
    Reason.GOOD: "Good contact",
    Reason.EYE: "Eye or head movement: rest your eyes and keep still",
    Reason.MUSCLE: "Muscle tension: loosen your jaw, brow and neck",
    Reason.GAP: "Signal is being lost: move closer to the receiver",
    Reason.FLAT: "No signal: check that the electrode touches the skin",
    Reason.LOOSE: "Large swings: part the hair, reseat the electrode and keep still",
    Reason.CLIPPED: "Amplifier overloaded: reseat the electrodes and wait a few seconds",
    Reason.HUM: "Mains hum: reseat the electrode and move away from chargers and cables",
    Reason.NOT_WORN: "No signal: put the headset on, with the electrode against the skin",
}


@dataclass(frozen=True, slots=True)
class Grade:
    #: On the vendor's scale: 1 clean, 0.5 eye, 0.25 muscle, 0 unusable, -1 not worn.
    value: float
    reason: Reason


_REASON_FOR_LEVEL = {
    levels.CLEAN: Reason.GOOD,
    levels.EYE: Reason.EYE,
    levels.MUSCLE: Reason.MUSCLE,
    levels.BAD: Reason.LOOSE,
    levels.NOT_WORN: Reason.NOT_WORN,
}


def grade(second_uv: Samples, rate_hz: float, full_scale_uv: float | None = None) -> Grade:
    """Grade one second of one channel."""
    return grade_channels(np.asarray(second_uv)[None], rate_hz, full_scale_uv)[0]


def grade_channels(
    second_uv: Samples,
    rate_hz: float,
    full_scale_uv: float | None = None,
    notch_hz: float = 0,
    model: levels.QualityModel = MODEL,
    raw_uv: Samples | None = None,
) -> tuple[Grade, ...]:
    """Grade channels x samples. A notch spares the hard rules the mains, but hides no clipping.

    For a second that was mended, `raw_uv` is how it came, with NaN for what did not.
    """
    whole = np.all(np.isfinite(second_uv), axis=1)
    second_uv = np.where(whole[:, None], second_uv, 0.0)
    centred_uv = second_uv - second_uv.mean(axis=1, keepdims=True)
    features, alpha_shares = describe(standard_second(centred_uv, rate_hz))
    if notch_hz:
        centred_uv = notch(centred_uv, rate_hz, notch_hz)

    if raw_uv is None:
        clipped, flat = is_clipped(second_uv, rate_hz, full_scale_uv), is_flat(centred_uv, rate_hz)
    else:
        clipped, flat = _as_it_came(raw_uv, rate_hz, full_scale_uv)
        whole &= ~np.isnan(raw_uv).all(axis=1)
    swings = swings_widely(centred_uv, rate_hz)

    def judge(row: int, level: float) -> Grade:
        if not whole[row]:
            return Grade(levels.BAD, Reason.GAP)
        if clipped[row] or swings[row]:
            # Hum that was removed is to blame only for what it clipped.
            suspect_uv = second_uv[row]
            if clipped[row] and raw_uv is not None:
                suspect_uv = bridge(raw_uv[[row]])[0]
            if is_mostly_hum(suspect_uv, rate_hz):
                return Grade(levels.BAD, Reason.HUM)
            return Grade(levels.BAD, Reason.CLIPPED if clipped[row] else Reason.LOOSE)
        if level != levels.NOT_WORN and flat[row]:
            return Grade(levels.BAD, Reason.FLAT)
        return Grade(level, _REASON_FOR_LEVEL[level])

    return tuple(judge(*each) for each in enumerate(model.levels(features, alpha_shares)))
