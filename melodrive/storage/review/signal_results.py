"""All that a report takes from the raw signal, and the file that keeps it once that is dropped."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from melodrive.errors import MelodriveError
from melodrive.events import Summary
from melodrive.files.session_folder import layout
from melodrive.files.session_folder.event_lines import Record, channels_in
from melodrive.inputs.recording import Recording
from melodrive.packets import Samples
from melodrive.storage.review.brainwaves import RHYTHMS_HZ, Brainwaves, analyse
from melodrive.storage.review.rescoring import Rescoring
from melodrive.storage.review.timeline import Timeline, figures_of, outcome_of, summary_with
from melodrive.support.disk import write_atomically
from melodrive.support.documents import read_json
from melodrive.support.strict_json import to_json
from melodrive.support.typed_json import number

FORMAT_VERSION = 1


@dataclass(frozen=True, slots=True, eq=False)
class Rhythms:
    rescored: Summary
    #: The change in what was trained, for each second.
    changes_db: Samples
    waves: Brainwaves
    scored_hz: Mapping[str, tuple[float, float]]


@dataclass(frozen=True, slots=True, eq=False)
class SignalResults:
    rate_hz: float
    channels: tuple[str, ...]
    device: str
    #: None for a session that led the breath, and so has no result from the EEG.
    rhythms: Rhythms | None


def results_of(
    recording: Recording,
    timeline: Timeline,
    rescoring: Rescoring | None,
    shown: tuple[str, ...] = (),
) -> SignalResults:
    """The brainwaves are of the `shown` channels, or else of those that drove the feedback."""
    rhythms = None
    if rescoring:
        rescored = rescoring.summary()
        outcome = outcome_of(timeline, rescored, recording.rate_hz)
        driving = tuple(name for name in recording.channels if name in outcome.channels)
        waves = analyse(recording, timeline, shown or driving)
        changes_db = rescoring.changes_db.over(timeline.seconds)
        rhythms = Rhythms(rescored, changes_db, waves, rescoring.scored_hz)
    device = recording.info.device_name or recording.info.model or ""
    return SignalResults(recording.rate_hz, recording.channels, device, rhythms)


def save_results(folder: Path, results: SignalResults, signal_name: str) -> None:
    """Write the whole file or none of it. `signal_name` is the file that it stands in for."""
    stored: dict[str, Any] = {
        "version": FORMAT_VERSION,
        "signal": signal_name,
        "rate_hz": results.rate_hz,
        "channels": results.channels,
        "device": results.device,
    }
    if rhythms := results.rhythms:
        waves = rhythms.waves
        stored["rhythms"] = {
            "figures": figures_of(rhythms.rescored),
            "changes_db": rhythms.changes_db.tolist(),
            "scored_hz": dict(rhythms.scored_hz),
            "channels": waves.channels,
            "frequencies_hz": waves.frequencies_hz.tolist(),
            "calibration": None if waves.calibration is None else waves.calibration.tolist(),
            "session": None if waves.session is None else waves.session.tolist(),
            "shares": waves.shares.tolist(),
        }
    write_atomically(folder / layout.SIGNAL_RESULTS, [to_json(stored).encode()])


def load_results(folder: Path, seconds: int) -> SignalResults:
    """Read what `save_results` wrote for a session of this length."""
    path = folder / layout.SIGNAL_RESULTS
    try:
        stored = read_json(path)
        if stored["version"] != FORMAT_VERSION:
            raise MelodriveError(f"{path} has version {stored['version']!r}", "Upgrade melodrive")
        if (rate_hz := number(stored["rate_hz"]) or 0) <= 0:
            raise ValueError("no rate")
        rhythms = _rhythms(stored["rhythms"], seconds) if "rhythms" in stored else None
        return SignalResults(rate_hz, channels_in(stored), str(stored["device"]), rhythms)
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise MelodriveError(f"{path} is damaged", "Restore it from a copy") from error


def _rhythms(stored: Record, seconds: int) -> Rhythms:
    frequencies_hz = _array(stored["frequencies_hz"], -1)
    calibration, session = (
        None if stored[phase] is None else np.abs(_array(stored[phase], frequencies_hz.size))
        for phase in ("calibration", "session")
    )
    shares = _array(stored["shares"], seconds, len(RHYTHMS_HZ))
    return Rhythms(
        summary_with(stored["figures"]),
        _array(stored["changes_db"], seconds),
        Brainwaves(channels_in(stored), frequencies_hz, calibration, session, shares),
        {name: (float(low), float(high)) for name, (low, high) in stored["scored_hz"].items()},
    )


def _array(values: object, *shape: int) -> Samples:
    """A null becomes NaN again."""
    return np.array(values, float).reshape(shape)
