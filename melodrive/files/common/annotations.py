"""Annotations, turned into a recording's markers and missing samples, and back."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import structlog
from numpy.typing import NDArray

from melodrive import electrodes
from melodrive.dsp.runs import runs
from melodrive.inputs.recording import Recording
from melodrive.packets import Marker

log = structlog.get_logger()

#: MNE leaves spans whose text begins with BAD out of its analyses.
LOSS = "BAD_loss"
#: MNE's name for time in which nothing was acquired.
FILLING = "BAD_ACQ_SKIP"
LINK_LOST = "link lost"
#: In EDF, MNE puts this between a text and the one channel that it is about.
ON_CHANNEL = "@@"


class Note(NamedTuple):
    onset_s: float
    duration_s: float
    text: str


def annotated(recording: Recording, notes: Iterable[Note]) -> Recording:
    """Lost spans become missing, in place. Filling at the end is cut off."""
    samples_uv, length = recording.samples_uv, recording.samples
    markers, link_drops = list(recording.markers), list(recording.link_drops)
    for onset_s, duration_s, text in notes:
        first = round(onset_s * recording.rate_hz)
        end = first + round(duration_s * recording.rate_hz)
        kind, _, channel = text.partition(ON_CHANNEL)
        if text == FILLING and first > 0 and end >= recording.samples:
            length = min(length, first)
        elif kind in (LOSS, FILLING):
            rows = [not channel or name == electrodes.tidy(channel) for name in recording.channels]
            samples_uv[rows, max(0, first) : max(0, end)] = np.nan
        elif text == LINK_LOST:
            link_drops += [] if first in recording.link_drops else [first]
        else:
            markers.append(Marker(first, text))
    inside = [marker for marker in markers if 0 <= marker.sample <= length]
    if outside := len(markers) - len(inside):
        subject = "1 marker lies" if outside == 1 else f"{outside} markers lie"
        log.warning(f"{subject} outside the EEG, by time or on another clock; left out")
    return dataclasses.replace(
        recording,
        samples_uv=samples_uv[:, :length],
        markers=tuple(sorted(inside, key=lambda marker: marker.sample)),
        link_drops=tuple(sample for sample in link_drops if 0 <= sample <= length),
    )


def trigger_notes(codes: NDArray[Any], rate_hz: float) -> list[Note]:
    """A note wherever a trigger channel changes to a code other than 0."""
    onsets = 1 + np.flatnonzero((codes[1:] != codes[:-1]) & (codes[1:] > 0))
    return [Note(at / rate_hz, 0, f"{codes[at]:.0f}") for at in onsets.tolist()]


class Annotation(NamedTuple):
    first_sample: int
    samples: int
    text: str


def annotations(recording: Recording, labels: Sequence[str]) -> Iterator[Annotation]:
    """The labels are the channels' names as the file will spell them."""
    for kind, starts in (("phase", recording.phases), ("block", recording.blocks)):
        for start, following in pairwise([*starts, Marker(recording.samples, "")]):
            if (samples := min(following.sample, recording.samples) - start.sample) > 0:
                yield Annotation(start.sample, samples, f"{kind} {start.text}")
    lost = np.asarray(~np.isfinite(recording.samples_uv).any(axis=0))
    yield from _spans(lost, LOSS)
    for label, row_uv in zip(labels, recording.samples_uv, strict=True):
        yield from _spans(~(np.isfinite(row_uv) | lost), LOSS + ON_CHANNEL + label)
    for sample in recording.link_drops:
        yield Annotation(sample, 0, LINK_LOST)
    for marker in recording.markers:
        yield Annotation(marker.sample, 0, marker.text)


def _spans(missing: NDArray[np.bool_], text: str) -> Iterator[Annotation]:
    for first, end in runs(missing):
        yield Annotation(first, end - first, text)
