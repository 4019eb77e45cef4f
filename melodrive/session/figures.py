"""Adds a session's figures to its summary."""

import dataclasses
import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import groupby
from typing import Any

import numpy as np

from melodrive.dsp.bands.alpha_peak import alpha_peak_hz
from melodrive.dsp.quality.grades import GOOD_QUALITY
from melodrive.events import Feedback, Summary
from melodrive.indices.interface import RELAXED_ABOVE, Second
from melodrive.packets import Samples, StreamInfo
from melodrive.session import statistics
from melodrive.session.messages import Message
from melodrive.session.programs.program import Kind

# Half-hertz bins.
_SPECTRUM_S = 2
_BATCH_S = 32


class Figures:
    """Follows the training blocks, keeping one number a second and one spectrum."""

    def __init__(self, more: Callable[[int], Mapping[str, Any]] = lambda _: {}) -> None:
        self._more = more
        self._rate_hz = 1.0
        self._relaxation = array("d")
        self._volumes: list[float] = []
        self._volumes_end_t = 0
        self._good_runs_uv: defaultdict[int, list[Samples]] = defaultdict(list)
        self._whole_runs_uv: list[Samples] = []
        self._unread: list[Second] = []
        self._power = np.zeros(1)

    def handle(self, message: Message) -> Iterator[Message]:
        if isinstance(message, Summary):
            yield dataclasses.replace(message, **self._figures(message))
            return
        yield message
        match message:
            case StreamInfo():
                self._rate_hz = message.rate_hz
            case Second(kind=Kind.TRAINING):
                self._unread.append(message)
                if len(self._unread) == _BATCH_S:
                    self._read_seconds()
            case Feedback():
                if math.ceil(message.t) > self._volumes_end_t:
                    self._close_second()
                    self._volumes_end_t = math.ceil(message.t)
                self._volumes.append(message.volume)

    def _close_second(self) -> None:
        if self._volumes:
            self._relaxation.append(1 - sum(self._volumes) / len(self._volumes))
            self._volumes.clear()

    def _read_seconds(self) -> None:
        for second in self._unread:
            self._add_second(second)
        self._unread.clear()
        for _, runs_uv in groupby(self._whole_runs_uv, len):
            self._add_spectra(np.array(list(runs_uv)))
        self._whole_runs_uv.clear()

    def _add_second(self, second: Second) -> None:
        for row in second.rows:
            run_uv = self._good_runs_uv[row]
            if second.grades[row].value < GOOD_QUALITY:
                run_uv.clear()
                continue
            run_uv.append(second.samples_uv[row])
            if len(run_uv) == _SPECTRUM_S:
                self._whole_runs_uv.append(np.concatenate(run_uv))
                run_uv.clear()

    def _add_spectra(self, runs_uv: Samples) -> None:
        windowed = (runs_uv - runs_uv.mean(axis=1, keepdims=True)) * np.hanning(runs_uv.shape[1])
        spectra = np.fft.rfft(windowed, round(_SPECTRUM_S * self._rate_hz))
        self._power = self._power + (np.abs(spectra) ** 2).sum(axis=0)

    def _figures(self, summary: Summary) -> dict[str, Any]:
        self._read_seconds()
        self._close_second()
        relaxation = np.array(self._relaxation)
        samples = summary.samples_received + summary.samples_lost
        frequencies_hz = np.arange(self._power.size) / _SPECTRUM_S
        return {
            "feedback_s": relaxation.size,
            "time_relaxed_s": int(np.count_nonzero(relaxation > RELAXED_ABOVE)),
            "stability": statistics.stability(relaxation, RELAXED_ABOVE),
            "journey": statistics.journey(relaxation, RELAXED_ABOVE),
            "switch": statistics.switch(relaxation),
            "alpha_peak_hz": alpha_peak_hz(self._power, frequencies_hz)
            if self._power.any()
            else None,
            "loss_share": summary.samples_lost / samples if samples else None,
            "extras": self._more(samples),
        }
