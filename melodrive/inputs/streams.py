"""Which of the channels that a program or a device hands over are EEG, and in what unit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from melodrive.errors import MelodriveError
from melodrive.inputs.channel_choice import Signal, choose
from melodrive.inputs.given_sites import parse_sites, with_sites
from melodrive.inputs.recording import UV_PER_UNIT, ReadOptions, Recording
from melodrive.inputs.waveforms import counts_samples, excerpt_of, tells_time
from melodrive.packets import Samples


@dataclass(frozen=True, slots=True)
class Montage:
    names: tuple[str, ...]
    positions: list[int]
    uv_per_unit: Samples

    def microvolts(self, values: Samples) -> Samples:
        """From all of the sender's channels x samples. It is a copy."""
        with np.errstate(over="ignore", invalid="ignore"):
            samples_uv = values[self.positions] * self.uv_per_unit[:, None]
        return np.where(np.isinf(samples_uv), np.nan, samples_uv)


def asked_for(
    channels: tuple[str, ...] = (),
    rate_hz: float | None = None,
    unit: str | None = None,
    sites: Sequence[str] | None = None,
) -> ReadOptions:
    """Check what the user says of an input."""
    if unit is not None and unit not in UV_PER_UNIT:
        raise MelodriveError(f"There is no unit {unit!r}", "Choose nV, uV, mV or V")
    return ReadOptions(channels, rate_hz, unit, sites=() if sites is None else parse_sites(sites))


def judge_channels(
    subject: str, signals: Sequence[Signal], values: Samples, rate_hz: float, asked: ReadOptions
) -> tuple[Montage, Recording]:
    """Judge them as a file's, by their labels and by these values. Return those as EEG too.

    All the EEG is kept, since `asked.channels` only picks those that drive the feedback.
    """
    named = {name.casefold() for name in asked.channels}

    def with_excerpt(signal: Signal) -> Signal:
        excerpt = excerpt_of(values[signal.position])
        is_named = (signal.label or f"ch{signal.position + 1}").casefold() in named
        is_vouched_for = is_named and not (counts_samples(excerpt) or tells_time(excerpt))
        return signal if is_vouched_for else signal._replace(excerpt=excerpt)

    choice = choose(subject, list(map(with_excerpt, signals)), replace(asked, channels=()))
    recording = choice.recording(rate_hz, values[choice.positions])
    if asked.sites:
        recording = with_sites(subject, recording, asked.sites)
    scales = np.array([UV_PER_UNIT[each or "uV"] for each in choice.units])
    return Montage(recording.channels, choice.positions, scales), recording
