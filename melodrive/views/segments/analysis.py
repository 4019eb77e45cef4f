"""A recording filtered, cleaned if asked, and cut into labelled windows."""

from pathlib import Path

import numpy as np
import structlog

from melodrive.dsp.bands.powers import unresolved_bands
from melodrive.dsp.bands.segmentation import Segments, filter_channel, segment_signal
from melodrive.errors import MelodriveError
from melodrive.inputs.recording import Recording
from melodrive.packets import Samples
from melodrive.support.extras import needs_extra
from melodrive.support.progress import progress

log = structlog.get_logger()

# Fewer samples than this have no spectrum to speak of.
_MIN_WINDOW_SAMPLES = 4


def analyse(
    recording: Recording, file: Path, window_s: float, mains_hz: int, *, clean: bool
) -> tuple[Samples, Segments]:
    """Return the signal as it was analysed, and its segments."""
    _check_window(recording, window_s, file)
    signal_uv = _filtered(recording, mains_hz)
    if clean:
        _clean(signal_uv, recording.rate_hz)
    return signal_uv, segment_signal(signal_uv, recording.rate_hz, window_s)


def _check_window(recording: Recording, window_s: float, file: Path) -> None:
    length = round(window_s * recording.rate_hz)
    if length > recording.samples:
        raise MelodriveError(
            f"{file} lasts {recording.duration_s:g} s, less than one window of {window_s:g} s",
            "Give a shorter --window",
        )
    if length < _MIN_WINDOW_SAMPLES or recording.rate_hz < _MIN_WINDOW_SAMPLES:
        raise MelodriveError(
            f"At {recording.rate_hz:g} Hz, {file} has too few samples for {window_s:g} s windows",
            "Give a longer --window, or correct the rate with --rate",
        )
    if unseen := unresolved_bands(length, recording.rate_hz):
        log.warning(
            f"A window of {window_s:g} s at {recording.rate_hz:g} Hz cannot see {', '.join(unseen)}"
        )


def _filtered(recording: Recording, mains_hz: int) -> Samples:
    filtered_uv = np.empty(recording.samples_uv.shape)
    with progress("Filtering", len(filtered_uv)) as report:
        for row, channel_uv in enumerate(recording.samples_uv):
            filtered_uv[row] = filter_channel(channel_uv, recording.rate_hz, mains_hz)
            report(row + 1)
    return filtered_uv


def _clean(signal_uv: Samples, rate_hz: float) -> None:
    with needs_extra("learn"):
        from melodrive.dsp.artifacts.denoise import clean_in_place
        from melodrive.dsp.artifacts.ica import find_artifacts

    if artifacts := find_artifacts(signal_uv, rate_hz):
        log.info("Removing ICA components", eyes=artifacts.eyes, muscle=artifacts.muscle)
    else:
        log.info("There are too few channels or samples for ICA, so only noise is removed")
    with progress("Cleaning", signal_uv.shape[1]) as report:
        clean_in_place(signal_uv, rate_hz, artifacts, report)
