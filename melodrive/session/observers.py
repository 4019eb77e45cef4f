"""Stages that look at the signal for someone else. Each runs only if its findings are wanted."""

import math
from collections.abc import Iterator

import numpy as np

from melodrive import electrodes
from melodrive.dsp.artifacts.detector import Detector
from melodrive.dsp.artifacts.rolling import CHUNK_S, RollingDetector
from melodrive.dsp.bands.mu import mu_and_hum
from melodrive.dsp.bands.powers import BANDS_HZ, band_powers
from melodrive.dsp.filters import bridge, detrend
from melodrive.events import Artifact, BandPowers
from melodrive.indices.interface import Chunk, Second
from melodrive.packets import Samples, StreamInfo
from melodrive.session.actors import Stage
from melodrive.session.messages import Message, Quarter, Rhythms
from melodrive.session.sonification import mu_channels
from melodrive.settings import Settings


class _Observer:
    wants = (StreamInfo, Chunk, Quarter, Second)

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._info = StreamInfo(1.0, (), ())

    def handle(self, message: Message) -> Iterator[Message]:
        yield message
        if isinstance(message, StreamInfo):
            self._info = message
        else:
            yield from self._observe(message)

    def _observe(self, message: Message) -> Iterator[Message]:
        raise NotImplementedError


class QuarterCutter(_Observer):
    _unexamined_uv: Samples | None = None
    _quarters = 0

    def _observe(self, message: Message) -> Iterator[Message]:
        if not isinstance(message, Chunk):
            return
        signal_uv, rate_hz = message.samples_uv, self._info.rate_hz
        if self._unexamined_uv is not None:
            signal_uv = np.concatenate([self._unexamined_uv, signal_uv], axis=1)
        while True:
            first, end = (round((self._quarters + n) * CHUNK_S * rate_hz) for n in (0, 1))
            if signal_uv.shape[1] < end - first:
                break
            quarter_uv, signal_uv = np.split(signal_uv, [end - first], axis=1)
            self._quarters += 1
            yield Quarter(end / rate_hz, first, quarter_uv)
        self._unexamined_uv = signal_uv


class ArtifactFinder(_Observer):
    _detector: RollingDetector | None = None

    def _observe(self, message: Message) -> Iterator[Artifact]:
        if not isinstance(message, Quarter):
            return
        info, rule, k = self._info, self._settings.artifact_detector, self._settings.artifact_k
        if self._detector is None:
            self._detector = RollingDetector(Detector.of(info.rate_hz, rule, k, live=True))
        if hit := self._detector.examine(message.samples_uv):
            onset_t = (message.first_sample + hit.onset) / info.rate_hz
            yield Artifact(message.t, info.channels[hit.row], onset_t)


class RhythmMeter(_Observer):
    _previous_uv: Samples | None = None

    def _observe(self, message: Message) -> Iterator[Rhythms]:
        if not isinstance(message, Quarter):
            return
        t, quarter_uv = message.t, message.samples_uv
        previous_uv, self._previous_uv = self._previous_uv, quarter_uv
        if np.isnan(quarter_uv).all():
            yield Rhythms(t, math.nan, math.nan)
            return
        window_uv = quarter_uv if previous_uv is None else np.hstack([previous_uv, quarter_uv])
        mu_uv, hum_uv = mu_and_hum(bridge(window_uv), self._info.rate_hz)
        names = self._info.channels
        rows = electrodes.locate(self._settings.channels or mu_channels(names), names)
        yield Rhythms(t, float(mu_uv[rows].mean()), float(hum_uv.max()))


class BandMeter(_Observer):
    def _observe(self, message: Message) -> Iterator[BandPowers]:
        if isinstance(message, Second):
            signal_uv = message.samples_uv[list(message.rows)]
            usable_uv = signal_uv[~np.isnan(signal_uv).any(axis=1)]
            powers_uv2 = np.full(len(BANDS_HZ), math.nan)
            if usable_uv.size:
                powers_uv2 = band_powers(detrend(usable_uv), self._info.rate_hz).mean(axis=0)
            yield BandPowers(message.t, *powers_uv2.tolist())


# Each with the findings that need it. A later one's findings come before an earlier one's.
_OBSERVERS: dict[type[_Observer], set[type]] = {
    QuarterCutter: {Artifact, Rhythms},
    RhythmMeter: {Rhythms},
    ArtifactFinder: {Artifact},
    BandMeter: {BandPowers},
}


def observers_for(wanted: set[type], settings: Settings) -> list[Stage]:
    return [observer(settings) for observer, findings in _OBSERVERS.items() if findings & wanted]
