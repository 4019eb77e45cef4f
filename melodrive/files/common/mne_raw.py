"""MNE's Raw objects as recordings, and back."""

import dataclasses
from collections.abc import Sequence
from datetime import UTC
from pathlib import Path
from typing import Any

import numpy as np

from melodrive import electrodes
from melodrive.dsp.filters import bridge
from melodrive.files.common.annotations import (
    LOSS,
    ON_CHANNEL,
    Note,
    annotated,
    annotations,
    trigger_notes,
)
from melodrive.inputs import limits
from melodrive.inputs.channel_choice import Signal, choose
from melodrive.inputs.recording import UV_PER_UNIT, ReadOptions, Recording
from melodrive.packets import Samples
from melodrive.support.extras import needs_extra
from melodrive.support.progress import progress

_BLOCK_VALUES = 1 << 21
# The same positions, before and since MNE 1.13 renamed them.
_MONTAGES = ("colin27_1005", "standard_1005")


def from_raw(
    path: Path, raw: Any, signals: Sequence[Signal], options: ReadOptions, per_volt: float = 1.0
) -> Recording:
    """`per_volt` undoes MNE's conversion, so that --unit speaks of the file's own numbers."""
    rate_hz = float(raw.info["sfreq"])
    limits.check_rate(path, rate_hz)
    choice = choose(path, signals, options)
    limits.check_size(path, len(choice.positions), raw.n_times)
    values = _read(path, raw, choice.positions)
    values *= per_volt
    notes = [
        Note(each["onset"] - raw.first_time, each["duration"], str(each["description"]))
        for each in raw.annotations
    ]
    if "stim" in (kinds := raw.get_channel_types()):
        # Neuromag sums its separate trigger lines in one channel.
        sums = (at for at, name in enumerate(raw.ch_names) if name in ("STI101", "STI 014"))
        notes += trigger_notes(_read(path, raw, [next(sums, kinds.index("stim"))])[0], rate_hz)
    recording = choice.recording(rate_hz, values)
    return annotated(dataclasses.replace(recording, started=raw.info["meas_date"]), notes)


def to_raw(recording: Recording) -> Any:
    with needs_extra("files"):
        import mne

    # One NaN would spread through all of a filtered channel, so the annotations tell of loss.
    volts = bridge(recording.samples_uv) / UV_PER_UNIT["V"]
    info = mne.create_info(list(recording.channels), recording.rate_hz, "eeg")
    rows = zip(recording.channels, recording.samples_uv, strict=True)
    info["bads"] = [name for name, row_uv in rows if np.isnan(row_uv).all()]
    montage = next(each for each in _MONTAGES if each in mne.channels.get_builtin_montages())
    raw = mne.io.RawArray(volts, info, verbose="warning")
    if any(map(electrodes.site, recording.channels)):
        raw.set_montage(montage, match_case=False, on_missing="ignore", verbose="warning")
    if started := recording.started:
        # MNE's own readers also take a time with no zone for UTC.
        raw.set_meas_date(started.replace(tzinfo=started.tzinfo or UTC).astimezone(UTC))
    marks = mne.Annotations(*_annotation_columns(recording, info["bads"]))
    return raw.set_annotations(marks, emit_warning=False, verbose="warning")


def _annotation_columns(recording: Recording, bads: Sequence[str]) -> tuple[Any, ...]:
    """Onsets, durations, texts, their origin and the channels that each is about."""
    of_one = {LOSS + ON_CHANNEL + name: name for name in recording.channels}
    # MNE leaves a BAD span out for every channel, so a dead one would leave nothing.
    spans = [
        each
        for each in annotations(recording, recording.channels)
        if of_one.get(each.text) not in bads
    ]
    return (
        [each.first_sample / recording.rate_hz for each in spans],
        [each.samples / recording.rate_hz for each in spans],
        [LOSS if each.text in of_one else each.text for each in spans],
        None,
        [(of_one[each.text],) if each.text in of_one else () for each in spans],
    )


def typed_eeg(raw: Any, unit: str) -> list[Signal]:
    """MNE calls EEG whatever has no other type, so only another type settles anything."""
    typed = enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    return [Signal(at, name, unit, None if kind == "eeg" else False) for at, (name, kind) in typed]


def _read(path: Path, raw: Any, positions: list[int]) -> Samples:
    values = np.empty((len(positions), raw.n_times))
    step = max(1, _BLOCK_VALUES // len(raw.ch_names))
    with progress(f"Reading {path}", raw.n_times) as report:
        for first in range(0, raw.n_times, step):
            end = min(first + step, raw.n_times)
            values[:, first:end] = raw.get_data(positions, first, end, verbose="warning")
            report(end)
    return values
