"""What happened during a recording, as spans of samples."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from melodrive.sources.recording import Recording
from melodrive.stream import Marker


class Annotation(NamedTuple):
    first_sample: int
    samples: int
    text: str


def annotations(recording: Recording) -> Iterator[Annotation]:
    for phase, following in pairwise([*recording.phases, Marker(recording.samples, "")]):
        if (samples := min(following.sample, recording.samples) - phase.sample) > 0:
            yield Annotation(phase.sample, samples, f"phase {phase.text}")
    missing = ~np.isfinite(recording.samples_uv).all(axis=0)
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
    for first, end in edges.reshape(-1, 2).tolist():
        # MNE leaves spans whose text begins with BAD out of its analyses.
        yield Annotation(first, end - first, "BAD_loss")
    for sample in recording.link_drops:
        yield Annotation(sample, 0, "link lost")
    for marker in recording.markers:
        yield Annotation(marker.sample, 0, marker.text)
