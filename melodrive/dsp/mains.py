"""Finds the mains in a signal, and takes it out across gaps."""

from functools import lru_cache

import numpy as np

from melodrive.packets import Samples

MAINS_HZ = (50, 60)
# A line counts at this power over its flanks, which noise alone reaches less than once an hour.
_PROMINENCE = 30
_FLANK_HZ = (3, 7)
_LEAST_SHARE_OF_SECONDS = 0.2
# A harmonic can fold back past half the rate. One that lands among the EEG is left alone.
_EEG_BELOW_HZ = 45
_HARMONICS = 3
# Keeps a fit across a long gap from running wild.
_RIDGE = 1e-3


class MainsFinder:
    """Each second votes for the frequency that stands out in any of its channels."""

    def __init__(self) -> None:
        self._seconds = 0
        self._votes = dict.fromkeys(MAINS_HZ, 0)

    @property
    def mains_hz(self) -> int | None:
        likelier = max(self._votes, key=self._votes.__getitem__)
        return likelier if self._votes[likelier] > _LEAST_SHARE_OF_SECONDS * self._seconds else None

    def after_each(self, seconds_uv: Samples, rate_hz: float) -> list[int | None]:
        """Take seconds x channels x samples, without NaN, and say what each second leaves found."""
        taper, bins = _probes(seconds_uv.shape[2], rate_hz)
        centred_uv = seconds_uv - seconds_uv.mean(axis=2, keepdims=True)
        power = np.abs(np.fft.rfft(centred_uv * taper)) ** 2
        stands_out = {}
        for mains_hz, (line, flanks) in bins.items():
            background = np.max([power[..., flank].mean(axis=2) for flank in flanks], axis=0)
            is_prominent = power[..., line].max(axis=2) > _PROMINENCE * background
            stands_out[mains_hz] = is_prominent.any(axis=1).tolist()
        found_hz = []
        for at in range(len(seconds_uv)):
            self._seconds += 1
            for mains_hz, votes in stands_out.items():
                self._votes[mains_hz] += votes[at]
            found_hz.append(self.mains_hz)
        return found_hz


@lru_cache(maxsize=4)
def _probes(
    length: int, rate_hz: float
) -> tuple[Samples, dict[int, tuple[np.ndarray, list[np.ndarray]]]]:
    """The taper, and the bins of each line that this rate can show, and of its two flanks."""
    hz, (near, far) = np.fft.rfftfreq(length, 1 / rate_hz), _FLANK_HZ
    bins = {}
    for mains_hz in (each for each in MAINS_HZ if each + 1 < rate_hz / 2):
        sides = [
            (side * (hz - mains_hz) >= near) & (side * (hz - mains_hz) <= far) for side in (-1, 1)
        ]
        bins[mains_hz] = np.abs(hz - mains_hz) < 1.1, [side for side in sides if side.any()]
    return np.hanning(length), bins


def hum_uv(signal_uv: Samples, rate_hz: float, mains_hz: float) -> Samples:
    """The mains and its harmonics in channels x samples, carried on through any NaN."""
    basis = _basis(signal_uv.shape[1], rate_hz, mains_hz)
    is_known = ~np.isnan(signal_uv)
    known_uv = np.where(is_known, signal_uv, 0.0)
    offsets_uv = known_uv.sum(axis=1, keepdims=True) / is_known.sum(axis=1, keepdims=True).clip(1)
    weights = ((known_uv - offsets_uv) * is_known) @ basis
    for row in np.flatnonzero(~is_known.all(axis=1)):
        absent = basis[~is_known[row]]
        gram = (1 + _RIDGE) * np.eye(basis.shape[1]) - absent.T @ absent
        weights[row] = np.linalg.solve(gram, weights[row])
    fitted_uv: Samples = weights @ basis.T
    return fitted_uv


@lru_cache(maxsize=8)
def _basis(length: int, rate_hz: float, mains_hz: float) -> Samples:
    """Orthonormal. Each wave's envelope can bend, since the mains drifts and the contact varies."""
    phase = 2 * np.pi * np.arange(length) / rate_hz
    ramp = np.linspace(-1, 1, length)
    harmonics_hz = mains_hz * np.arange(1, _HARMONICS + 1)
    folded_hz = np.abs((harmonics_hz + rate_hz / 2) % rate_hz - rate_hz / 2)
    bends = 3 if length > rate_hz / 2 else 2
    columns = [
        wave(hz * phase) * ramp**power
        for hz in np.unique(folded_hz[folded_hz > _EEG_BELOW_HZ])
        for wave in (np.sin, np.cos)
        for power in range(bends)
    ]
    if not columns:
        return np.empty((length, 0))
    vectors, strengths, _ = np.linalg.svd(np.transpose(columns), full_matrices=False)
    basis: Samples = vectors[:, strengths > 1e-6 * strengths[0]]
    return basis
