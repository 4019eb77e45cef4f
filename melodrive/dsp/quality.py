"""Grades one second of one channel, by the hard rules of the vendor's quality checker."""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from melodrive.stream import Samples

# From MBT_MainQC, which works at 250 Hz.
_VENDOR_RATE_HZ = 250.0
_FLAT_STEP_UV = 0.5
_MAX_FLAT_PERCENT = 35
_MAX_SINE_SWING_UV = 300.0
_MAX_RANGE_UV = 350.0


class Reason(StrEnum):
    GOOD = "good"
    GAP = "gap"
    FLAT = "flat"
    LOOSE = "loose"


ADVICE = {
    Reason.GOOD: "Good contact",
    Reason.GAP: "Signal is being lost: move closer to the receiver",
    Reason.FLAT: "No signal: check that the electrode touches the skin",
    Reason.LOOSE: "Large swings: part the hair, reseat the electrode and keep still",
}


@dataclass(frozen=True, slots=True)
class Grade:
    #: On the vendor's scale: 1 is clean and 0 is unusable.
    value: float
    reason: Reason


def grade(second_uv: Samples, rate_hz: float) -> Grade:
    if np.isnan(second_uv).any():
        return Grade(0.0, Reason.GAP)
    if 2 * math.sqrt(2) * second_uv.std() > _MAX_SINE_SWING_UV or np.ptp(second_uv) > _MAX_RANGE_UV:
        return Grade(0.0, Reason.LOOSE)
    if _flat_percent(second_uv, rate_hz) > _MAX_FLAT_PERCENT:
        return Grade(0.0, Reason.FLAT)
    return Grade(1.0, Reason.GOOD)


def _flat_percent(second_uv: Samples, rate_hz: float) -> int:
    # Neighbours lie closer at a higher rate, so compare samples about 4 ms apart at any rate.
    stride = max(1, round(rate_hz / _VENDOR_RATE_HZ))
    steps_uv = np.abs(second_uv[stride:] - second_uv[:-stride])
    return 100 * int(np.count_nonzero(steps_uv < _FLAT_STEP_UV)) // steps_uv.size
