"""Adds the verdict to a session's summary: on alpha, and on the bands that a program trains."""

import dataclasses
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from itertools import groupby

from melodrive.events import Summary, Verdict
from melodrive.indices.interface import Second
from melodrive.session.messages import Calibrated, Message
from melodrive.session.programs.block_kinds import Kind
from melodrive.session.scores.alpha_change import SCORED_HZ, AlphaChange, levels_of
from melodrive.session.scores.spectrum import MeanSpectrum
from melodrive.session.scores.trained import TrainedMeasure

_MOST_CALIBRATION_S = 600
_BATCH_S = 32
# Fewer would pass a weak peak for none. Some of a short training's seconds find no partner.
_LEAST_WINDOWS = 16


class Scoring:
    wants = (Second, Calibrated, Summary)

    def __init__(self, note: Callable[[float, float], None] | None = None) -> None:
        """`note` is told each training second's time, and the change in what was trained."""
        self._note = note
        self._alpha, self._trained = AlphaChange(), AlphaChange()
        self._measure: TrainedMeasure | None = None
        #: A calibration counts once a training has followed it.
        self._calibration: deque[Second] = deque(maxlen=_MOST_CALIBRATION_S)
        self._unscored: list[Second] = []
        self._calibration_spectrum, self._training_spectrum = MeanSpectrum(), MeanSpectrum()

    @property
    def scored_hz(self) -> Mapping[str, tuple[float, float]]:
        """The edges of the bands that the result is about, by name."""
        return self._measure.bands_hz if self._measure else {"alpha": SCORED_HZ}

    def handle(self, message: Message) -> Iterator[Message]:
        match message:
            case Second(kind=Kind.CALIBRATION):
                self._score()
                if self._calibration and self._calibration[-1].block != message.block:
                    self._calibration.clear()
                self._calibration.append(message)
                self._calibration_spectrum.add(message)
            case Second(kind=Kind.TRAINING):
                self._training_spectrum.add(message)
                self._unscored.append(message)
                if len(self._unscored) == _BATCH_S:
                    self._score()
            case Calibrated(parameters={"trained": _}):
                self._measure = TrainedMeasure(message.parameters)
            case Summary():
                message = self._completed(message)
        yield message

    def _score(self) -> None:
        if self._unscored and self._calibration:
            self._alpha.calibrate(levels_of(self._calibration))
            if self._measure:
                self._trained.calibrate(self._measure.levels_of(self._calibration))
            self._calibration.clear()
        for rows, seconds in groupby(self._unscored, lambda second: second.rows):
            self._train(list(seconds), rows)
        self._unscored.clear()

    def _train(self, seconds: list[Second], rows: tuple[int, ...]) -> None:
        change, levels_db = self._alpha, levels_of(seconds)
        change.train(levels_db, rows)
        if self._measure:
            change, levels_db = self._trained, self._measure.levels_of(seconds)
            change.train(levels_db, rows)
        if self._note:
            for second, second_db in zip(seconds, levels_db, strict=True):
                self._note(second.t, change.change_db(second_db, rows))

    def _completed(self, summary: Summary) -> Summary:
        self._score()
        alpha, trained = self._alpha.result(), self._trained.result()
        # Alpha that was there at first and then faded is a result too.
        training = self._training_spectrum
        peak_hz = training.alpha_peak_hz() or self._calibration_spectrum.alpha_peak_hz()
        is_seen = peak_hz is not None if training.windows >= _LEAST_WINDOWS else None
        if peak_hz is None and alpha.verdict is not Verdict.UNCHANGED:
            alpha = dataclasses.replace(alpha, verdict=Verdict.UNKNOWN)
        return dataclasses.replace(
            summary,
            **dataclasses.asdict(alpha),
            alpha_peak_hz=peak_hz,
            alpha_seen=is_seen,
            trained=self._measure.aim if self._measure else None,
            trained_change_db=trained.alpha_change_db,
            trained_change_interval_db=trained.alpha_change_interval_db,
        )
