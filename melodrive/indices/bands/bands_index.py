"""Reads a program's bands under the guard, the bridging and the handover of `relative`."""

import math
from collections.abc import Sequence

import numpy as np
import structlog

from melodrive.dsp.bands.alpha_peak import alpha_peak_hz
from melodrive.dsp.filters import bridge, detrend
from melodrive.errors import MelodriveError, due_to
from melodrive.events import Feedback
from melodrive.indices.alpha.meter import SLOW, Meter
from melodrive.indices.alpha.relative import RelativeIndex, RelativeMethod
from melodrive.indices.alpha.tracker import volume
from melodrive.indices.band_tables import Aim, Band, goal
from melodrive.indices.interface import CalibrationFailure, Second, Withheld, usable_rows
from melodrive.indices.windows import Windows
from melodrive.packets import Samples, StreamInfo
from melodrive.settings import Settings

log = structlog.get_logger()

_USUAL_PEAK_HZ = 10.0
# A Hann window of T seconds is down by 3 dB at 0.72 / T Hz from a wave, and by 18 dB at 1.55 / T.
_HALF_WIDTH, _SKIRT = 0.72, 1.55 - 0.72
# A rhythm this far outside a band, such as alpha beside theta, must count for next to nothing.
_NEIGHBOUR_HZ = 1.5
_LEAST_CYCLES = 2
# A power that divides has to be steadier than one that multiplies, and one that forbids more so.
_STEADYING_S = {Aim.UP: 0.0, Aim.DOWN: 0.25, Aim.STAY_DOWN: 0.5}
_LEAST_POWER = 0.02
_OUTLIER = 6.0
# The guard takes slow swings for the eyes. A trained slow band explains this much of them.
_SLOW_BELOW_HZ, _SLOW_SPILL = 8.0, 1.5


def window_s(low_hz: float, high_hz: float) -> float:
    """The shortest that tells this band from its neighbours. It delays by half its length."""
    return max(_SKIRT / _NEIGHBOUR_HZ, 2 * _HALF_WIDTH / (high_hz - low_hz), _LEAST_CYCLES / low_hz)


class BandsMethod(RelativeMethod):
    def calibrate(
        self, info: StreamInfo, rows: Sequence[int], seconds: Sequence[Second]
    ) -> "BandsIndex | CalibrationFailure":
        if isinstance(usable := usable_rows(rows, seconds), CalibrationFailure):
            return usable
        peak_hz = _alpha_peak_hz(usable, seconds)
        if peak_hz is None and any(each.is_from_peak for each in self.bands):
            log.warning(f"No alpha peak was found, so bands are set from {_USUAL_PEAK_HZ:g} Hz")
        edges_hz = [each.around(peak_hz or _USUAL_PEAK_HZ) for each in self.bands]
        if max(map(max, edges_hz)) >= info.rate_hz / 2:
            cause = f"A signal of {info.rate_hz:g} Hz does not reach the program's highest band"
            with due_to("program"):
                raise MelodriveError(cause, "Lower the band, or use a faster amplifier")
        index = BandsIndex(self.settings, info, self.choices(info), rows, self.bands, edges_hz)
        return index if index.calibrate(usable, seconds) else CalibrationFailure.NO_SPECTRUM


def _alpha_peak_hz(rows: Sequence[int], seconds: Sequence[Second]) -> float | None:
    good_uv = [each.samples_uv[row] for each in seconds for row in rows if each.qualities[row] > 0]
    length = min(map(len, good_uv))
    signal_uv = detrend(bridge(np.array([each[:length] for each in good_uv])))
    spectra = np.abs(np.fft.rfft(np.nan_to_num(signal_uv) * np.hanning(length), 2 * length)) ** 2
    return alpha_peak_hz(spectra.mean(axis=0), np.arange(spectra.shape[1]) / 2)


class BandsIndex(RelativeIndex):
    def __init__(
        self,
        settings: Settings,
        info: StreamInfo,
        choices: Sequence[Sequence[int]],
        first: Sequence[int],
        bands: Sequence[Band],
        edges_hz: Sequence[tuple[float, float]],
    ) -> None:
        super().__init__(settings, info, choices, first)
        self._bands, self._edges_hz = bands, edges_hz
        self._weights = [_weights(info.rate_hz, *each) for each in edges_hz]
        self._length, channels = max(map(len, self._weights)), len(self._candidates)
        self._windows = Windows(self._length, self._meter.stride, channels)
        self._up, self._down, self._kept_down = (
            np.array([each.aim is aim for each in bands]) for aim in Aim
        )
        self._is_slow = self._up & (np.array(edges_hz)[:, 0] < _SLOW_BELOW_HZ)
        self._limits = np.array([[each.limit] for each in bands])
        step_s = self._meter.step_s
        self._rates = np.array([[step_s / max(step_s, _STEADYING_S[b.aim])] for b in bands])
        #: Bands x channels: the calibration's power, and the recent multiples of it.
        self._band_baselines_uv2 = np.full((len(bands), channels), np.nan)
        self._recent = np.ones((len(bands), channels))
        self._usual_ratios = np.ones(channels)
        # An artifact stays in these windows for longer than in the guard's.
        self._lingering_steps = math.ceil((self._length - self._meter.length) / self._meter.stride)
        self._clean_steps = np.zeros(channels, dtype=int)

    def calibrate(self, usable: Sequence[int], seconds: Sequence[Second]) -> bool:
        is_calibrated = super().calibrate(usable, seconds)
        self._baseline_db = 0.0
        bands = zip(self._bands, self._edges_hz, strict=True)
        self.parameters = {
            "channels": self.parameters.get("channels"),
            "trained": goal(self._bands),
            "bands": [{"name": band.name, "aim": band.aim, "hz": hz} for band, hz in bands],
        }
        return is_calibrated

    def _feedback(self, t: float) -> Feedback:
        feedback = super()._feedback(t)
        recent = self._recent[:, self._pool.group].mean(axis=1, keepdims=True)
        if (recent > self._limits)[self._kept_down].any():
            return Withheld(t, feedback.index, max(feedback.volume, volume(1)))
        return feedback

    def _powers(self, window_uv: Samples) -> list[float]:
        powers_uv2 = self._read(window_uv)
        reading_uv = self._meter.read(window_uv[:, -self._meter.length :])
        explained_uv = _SLOW_SPILL * np.sqrt(powers_uv2[self._is_slow].sum(axis=0))
        reading_uv[SLOW] -= explained_uv
        powers = powers_uv2 / self._band_baselines_uv2
        readings_uv, clean = reading_uv.T.tolist(), np.zeros(len(window_uv), dtype=bool)
        for at, channel in self._channels.items():
            clean[at] = not (math.isnan(channel.judge(readings_uv[at])) or self._barred[at])
        clean &= np.isfinite(powers.sum(axis=0))
        self._clean_steps = np.where(clean, self._clean_steps + 1, 0)
        clean = self._clean_steps > self._lingering_steps
        self._recent += self._rates * np.where(clean, powers - self._recent, 0)
        ratios = np.where(clean, self._ratio(self._recent) / self._usual_ratios, np.nan)
        # Noise at every frequency cancels in a ratio, and must not pass for a lone band.
        for at in () if self._down.any() else np.flatnonzero(clean).tolist():
            ratios[at] /= self._channels[at].background(readings_uv[at])
        return list(ratios.tolist())

    def _read(self, window_uv: Samples) -> Samples:
        """Bands x channels."""
        return np.array(
            [np.square(window_uv[:, -len(w) :] @ w).mean(axis=1) for w in self._weights]
        )

    def _ratio(self, powers: Samples) -> Samples:
        exponents = self._up / max(1, self._up.sum()) - self._down / max(1, self._down.sum())
        return np.asarray(np.exp(exponents @ np.log(np.maximum(powers, _LEAST_POWER))))

    def _adopt(self, at: int, signal_uv: Samples) -> None:
        windows = Windows(self._length, self._meter.stride, 1).add(0, signal_uv[None])
        powers_uv2 = self._read(np.vstack([window_uv for _, window_uv in windows]))
        powers_uv2 = powers_uv2[:, (powers_uv2 > 0).all(axis=0)]
        if not powers_uv2.size:
            return
        super()._adopt(at, signal_uv)
        # The loudest readings are blinks and clenches, which the session's own guard leaves out.
        ceilings_uv2 = _OUTLIER * np.median(powers_uv2, axis=1, keepdims=True)
        powers_uv2 = np.minimum(powers_uv2, ceilings_uv2)
        self._band_baselines_uv2[:, at] = powers_uv2.mean(axis=1)
        powers = powers_uv2 / self._band_baselines_uv2[:, [at]]
        for step in range(1, powers.shape[1]):
            powers[:, step] += (1 - self._rates[:, 0]) * (powers[:, step - 1] - powers[:, step])
        self._usual_ratios[at] = self._ratio(powers).mean() / self._smoother.trend


def _weights(rate_hz: float, low_hz: float, high_hz: float) -> Samples:
    length_s = window_s(low_hz, high_hz)
    first_hz, last_hz = low_hz + _HALF_WIDTH / length_s, high_hz - _HALF_WIDTH / length_s
    waves_hz = np.linspace(first_hz, last_hz, 1 + math.ceil((last_hz - first_hz) * length_s))
    return Meter(rate_hz, window_s=length_s).weights_for(waves_hz)
