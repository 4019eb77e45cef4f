"""The study's linear SVM (its 6.1), and its file: JSON that holds only names and numbers."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit

from melodrive.errors import MelodriveError, unreadable
from melodrive.learn.body.examples import FEATURES
from melodrive.learn.body.features import Variability
from melodrive.learn.held_out import HeldOut
from melodrive.packets import Samples
from melodrive.support.documents import parse_json, read_document
from melodrive.support.extras import needs_extra
from melodrive.support.text import decode

FORMAT, FORMAT_VERSION = "melodrive-body-model", 1
#: The study's capacity constant.
_CAPACITY = 1.0
#: Fitting takes quadratic time, and neighbouring windows are nearly the same.
_MOST_WINDOWS = 4000
_LARGEST_NUMBER = 1e12


@dataclass(frozen=True, slots=True)
class BodyModel:
    variability: Variability
    #: The log-odds of meditation: a weight for each of FEATURES, and a constant.
    weights: tuple[float, ...]
    bias: float

    def probabilities(self, features: Samples) -> Samples:
        return np.asarray(expit(features @ self.weights + self.bias))

    def to_json(self, held_out: HeldOut | None = None) -> str:
        content: dict[str, Any] = {
            "format": FORMAT,
            "version": FORMAT_VERSION,
            "variability": self.variability,
            "weights": dict(zip(FEATURES, self.weights, strict=True)),
            "bias": self.bias,
        }
        if held_out:
            content["held_out"] = asdict(held_out)
        return json.dumps(content, indent=2, allow_nan=False) + "\n"


def fit(task: Samples, meditation: Samples, variability: Variability) -> BodyModel:
    """Fit to the windows of each state, which count equally however many there are."""
    with needs_extra("learn"):
        from sklearn.linear_model import LogisticRegression
        from sklearn.preprocessing import StandardScaler
        from sklearn.svm import SVC

    stride = 1 + (len(task) + len(meditation)) // _MOST_WINDOWS
    task, meditation = task[::stride], meditation[::stride]
    labels = np.repeat([0, 1], [len(task), len(meditation)])
    scaler = StandardScaler()
    scaled = scaler.fit_transform(np.vstack([task, meditation]))
    svm = SVC(kernel="linear", C=_CAPACITY, class_weight="balanced").fit(scaled, labels)
    # Platt's scaling with no offset, so that a probability of one half is the SVM's boundary.
    platt = LogisticRegression(fit_intercept=False, class_weight="balanced")
    slope = abs(platt.fit(svm.decision_function(scaled)[:, None], labels).coef_.item())
    weights = slope * svm.coef_[0] / scaler.scale_
    bias = slope * svm.intercept_[0] - weights @ scaler.mean_
    return BodyModel(variability, tuple(weights.tolist()), float(bias))


def is_body_model(path: Path) -> bool:
    """Whether the file says that it is one. `load` says what is wrong with one that is damaged."""
    try:
        return f'"{FORMAT}"' in _text(path)
    except MelodriveError:
        return False


def load(path: Path) -> BodyModel:
    try:
        content = parse_json(_text(path), path)
        if content["format"] != FORMAT:
            raise ValueError(content["format"])
        if (version := content["version"]) != FORMAT_VERSION:
            raise MelodriveError(
                f"{path} has version {version!r}, and this melodrive reads {FORMAT_VERSION}",
                "Upgrade melodrive, or train the model again",
            )
        weights = tuple(_number(content["weights"][name]) for name in FEATURES)
        return BodyModel(Variability(content["variability"]), weights, _number(content["bias"]))
    except (KeyError, TypeError, ValueError) as error:
        raise MelodriveError(
            f"{path} is not a whole body-signal model", "Make it again with train --method svm"
        ) from error


def _text(path: Path) -> str:
    try:
        return decode(read_document(path))
    except OSError as error:
        raise unreadable(path, error) from error


def _number(value: Any) -> float:
    if isinstance(value, bool) or not abs(value) < _LARGEST_NUMBER:
        raise ValueError(value)
    return float(value)
