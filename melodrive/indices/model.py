"""The `model` index: a trained classifier's probability of meditation."""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import structlog

from melodrive import electrodes
from melodrive.analysis import Analysis
from melodrive.errors import MelodriveError, due_to
from melodrive.events import Feedback, State
from melodrive.indices.band_tables import Band
from melodrive.indices.interface import NEUTRAL_VOLUME, Chunk, IndexMethod, Second
from melodrive.indices.snr.volume import SMOOTHING_VALUES, smooth
from melodrive.learn.model import Model, load_model
from melodrive.packets import Samples, StreamInfo
from melodrive.settings import Settings

log = structlog.get_logger()


class ModelMethod(IndexMethod):
    reads_every_channel = True
    falls_back = False

    def __init__(
        self, settings: Settings, analysis: Analysis | None = None, bands: Sequence[Band] = ()
    ) -> None:
        super().__init__(settings, analysis, bands)
        if not settings.model:
            raise MelodriveError(
                "The model index has no model", "Pass --model FILE, from melodrive train"
            )
        path = Path(settings.model).expanduser()
        self._model = load_model(path)
        if self._model.held_out and (warning := self._model.held_out.warning):
            log.warning(warning, model=str(path))
        # A copy, since the user's file will be trained anew and a replay needs this one.
        self.files = {"model": path.read_bytes()}

    @due_to("model", "program")
    def rows(self, info: StreamInfo) -> list[int]:
        if absent := [name for name in self._model.channels if name not in info.channels]:
            present = ", ".join(info.channels)
            raise MelodriveError(
                f"The model needs {', '.join(absent)}, and the signal has {present}",
                "Train a model on these electrodes, with melodrive train --guided",
            )
        self._model.check_rate(info.rate_hz)
        return electrodes.locate(self._model.channels, info.channels)

    def calibrate(
        self, info: StreamInfo, rows: Sequence[int], seconds: Sequence[Second]
    ) -> "ModelIndex":
        return ModelIndex(self._model, info.rate_hz, rows, seconds)


class ModelIndex:
    def __init__(
        self, model: Model, rate_hz: float, rows: Sequence[int], calibration: Sequence[Second]
    ) -> None:
        """The model is its own baseline; the calibration only fills its first window."""
        self.rows = rows
        self.parameters: Mapping[str, Any] = {"channels": model.channels}
        self._model = model
        self._rate_hz = rate_hz
        self._window = deque((each.samples_uv[rows, :] for each in calibration), model.window_s)
        self._blocks: list[Samples] = []
        self._history: deque[float] = deque(maxlen=SMOOTHING_VALUES)

    def follow(self, signal: Chunk | Second) -> Iterator[Feedback | State]:
        # The model gets the signal as it came, as it did in training.
        if isinstance(signal, Chunk):
            self._blocks.append(signal.samples_uv[self.rows, :])
            return
        self._window.append(np.concatenate(self._blocks, axis=1))
        self._blocks.clear()
        if len(self._window) < self._model.window_s:
            return
        probability = math.nan
        if any(signal.qualities[row] > 0 for row in self.rows):
            probability = self._model.probability(np.hstack(self._window), self._rate_hz)
        self._history.append(probability)
        smoothed = smooth(self._history)
        yield State(signal.t, probability)
        yield Feedback(signal.t, smoothed, NEUTRAL_VOLUME if math.isnan(smoothed) else 1 - smoothed)

    def interrupt(self) -> None:
        self._history.clear()
