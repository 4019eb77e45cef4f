"""A trained model and its file. Using one needs only NumPy."""

import dataclasses
import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from melodrive.errors import MelodriveError, unreadable
from melodrive.learn.classifiers import METHODS, Classifier
from melodrive.learn.features import Extractor, Features
from melodrive.learn.frames import FRAME_S, are_clean, frames_ending_at
from melodrive.learn.held_out import HeldOut
from melodrive.packets import Samples
from melodrive.support.documents import read_json

FORMAT = "melodrive-eeg-model"
FORMAT_VERSION = 1
LONGEST_WINDOW_S = 60
MOST_CHANNELS = 32
_LARGEST_NUMBER = 1e15
_MAKE_ONE = "Make one with: melodrive train"


@dataclass(frozen=True, slots=True, eq=False)
class Model:
    extractor: Extractor
    #: The lowest rate among the recordings that it learnt from.
    rate_hz: float
    #: How many seconds of signal one step looks at.
    window_s: int
    #: For each channel, the amplitude above which a frame is an artifact.
    artifact_rms_uv: Samples
    classifier: Classifier
    held_out: HeldOut | None = None
    #: The files of the task and of meditation that one person's model learnt from.
    takes: tuple[tuple[str, str], ...] = ()

    @property
    def channels(self) -> tuple[str, ...]:
        return self.extractor.channels

    @property
    def method(self) -> str:
        return next(name for name, kind in METHODS.items() if isinstance(self.classifier, kind))

    def check_rate(self, rate_hz: float) -> None:
        if rate_hz < (lowest_hz := self.extractor.features.lowest_rate_hz):
            raise MelodriveError(
                f"The model needs {lowest_hz:g} samples a second, and the signal has {rate_hz:g}",
                "Use a faster source, or train on recordings from this one",
            )

    def probability(self, window_uv: Samples, rate_hz: float) -> float:
        """Return the probability of meditation from the newest `window_s` seconds, or fewer.

        It is NaN if the newest two seconds are unusable. Older unusable frames are left out.
        """
        self.check_rate(rate_hz)
        ends = (window_uv.shape[1] - round(age * rate_hz) for age in range(self.window_s - 1))
        whole = [end for end in ends if end >= round(FRAME_S * rate_hz)]
        if not whole:
            return math.nan
        frames = frames_ending_at(window_uv, rate_hz, whole)
        clean = are_clean(frames.rms_uv, self.artifact_rms_uv)
        if not clean[0]:
            return math.nan
        return self.classifier.probability(self.extractor.measure(frames)[clean])

    def to_bytes(self) -> bytes:
        arrays = dataclasses.asdict(self.classifier)
        content: dict[str, Any] = {
            "format": FORMAT,
            "version": FORMAT_VERSION,
            "method": self.method,
            "channels": self.channels,
            "rate_hz": float(self.rate_hz),
            "window_s": self.window_s,
            "features": self.extractor.features,
            "artifact_rms_uv": self.artifact_rms_uv.tolist(),
            "classifier": {name: array.tolist() for name, array in arrays.items()},
        }
        if self.held_out:
            content["held_out"] = dataclasses.asdict(self.held_out)
        if self.takes:
            content["takes"] = self.takes
        return json.dumps(content, allow_nan=False, separators=(",", ":")).encode() + b"\n"


def load_model(path: Path) -> Model:
    content = _read(path)
    if content.get("version") != FORMAT_VERSION:
        raise MelodriveError(
            f"{path} is not of model format version {FORMAT_VERSION}",
            "Update melodrive, or train the model again",
        )
    try:
        return _parse(content)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise MelodriveError(f"The model {path} is damaged", "Train it again") from error


def _read(path: Path) -> dict[str, Any]:
    try:
        content = None if path.is_dir() else read_json(path)
    except OSError as error:
        raise unreadable(path, error) from error
    except MelodriveError as error:
        raise MelodriveError(f"{error.cause}, so it is not an EEG model", _MAKE_ONE) from error
    except ValueError:
        content = None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise MelodriveError(f"{path} is not an EEG model, or is damaged", _MAKE_ONE)
    return content


def _parse(content: dict[str, Any]) -> Model:
    channels = content["channels"]
    arrays = {name: _numbers(value) for name, value in content["classifier"].items()}
    model = Model(
        Extractor(Features(content["features"]), tuple(channels)),
        float(_numbers(content["rate_hz"]).item()),
        content["window_s"],
        _numbers(content["artifact_rms_uv"]),
        METHODS[content["method"]](**arrays),
        HeldOut(**content["held_out"]) if "held_out" in content else None,
        tuple((str(task), str(meditation)) for task, meditation in content.get("takes", ())),
    )
    if not (
        isinstance(channels, list)
        and all(isinstance(name, str) and name for name in channels)
        and len(set(channels)) == len(channels) <= MOST_CHANNELS
        and model.rate_hz >= model.extractor.features.lowest_rate_hz
        and isinstance(model.window_s, int)
        and FRAME_S <= model.window_s <= LONGEST_WINDOW_S
        and model.artifact_rms_uv.shape == (len(channels),)
        and model.artifact_rms_uv.min() > 0
        and model.classifier.fits(model.extractor)
    ):
        raise ValueError("its parts do not fit together")
    return model


def _numbers(value: Any) -> np.ndarray:
    # Text is refused first: NumPy would pad every element to the length of the longest.
    cells = np.array(value, dtype=object)
    if not cells.size or not set(map(type, cells.ravel())) <= {int, float}:
        raise ValueError("not an array of numbers")
    array = np.array(value)
    if not -_LARGEST_NUMBER < array.min() <= array.max() < _LARGEST_NUMBER:
        raise ValueError("a number is out of range")
    return array
