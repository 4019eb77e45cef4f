"""EDF and EDF+, through edfio."""

import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import structlog

from melodrive import electrodes
from melodrive.errors import MelodriveError
from melodrive.sources.labels import is_eeg, unit_of
from melodrive.sources.recording import UV_PER_UNIT, ReadOptions, Recording
from melodrive.stream import Marker

log = structlog.get_logger()


def is_edf(head: bytes) -> bool:
    return head.startswith(b"0       ") and head[252:256].strip().isdigit()


def read_edf(path: Path, options: ReadOptions) -> Recording:
    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        try:
            recording = _read(path, options)
        except (ValueError, IndexError, ArithmeticError) as error:
            raise MelodriveError(
                f"{path} is a damaged EDF file: {error}", "Export it again from its source"
            ) from error
    for complaint in complaints:
        log.warning(str(complaint.message), file=str(path))
    return recording


def _read(path: Path, options: ReadOptions) -> Recording:
    import edfio

    edf = edfio.read_edf(path, header_encoding="latin-1")
    signals = [signal for signal in edf.signals if is_eeg(signal.label)]
    if not signals:
        raise MelodriveError(f"{path} holds no EEG channel", "Choose another file")
    ((rate_hz, _),) = Counter(signal.sampling_frequency for signal in signals).most_common(1)
    signals = [signal for signal in signals if signal.sampling_frequency == rate_hz]
    names = [electrodes.tidy(signal.label) for signal in signals]
    rows = options.pick(names)
    samples_uv = []
    for signal in (signals[row] for row in rows):
        if not (unit := options.unit or unit_of(signal.physical_dimension)):
            raise MelodriveError(f"{path} gives no unit for {signal.label}", "Pass --unit")
        samples_uv.append(signal.data * UV_PER_UNIT[unit])
    markers = (Marker(round(note.onset * rate_hz), note.text) for note in edf.annotations)
    return Recording(rate_hz, tuple(names[row] for row in rows), np.array(samples_uv), (*markers,))
