"""Which of an outlet's channels are EEG, and in what unit, by its metadata."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from melodrive.inputs.channel_choice import Signal, choose
from melodrive.inputs.recording import UV_PER_UNIT, ReadOptions
from melodrive.inputs.streams import stream_info
from melodrive.packets import Samples, StreamInfo


@dataclass(frozen=True, slots=True)
class Montage:
    info: StreamInfo
    columns: tuple[int, ...]
    uv_per_unit: tuple[float, ...]
    unit_is_assumed: bool

    @classmethod
    def of(cls, outlet: Any, unit: str | None) -> "Montage":
        """Judge the channels that the outlet describes as a file's would be."""
        subject = f"The LSL stream {outlet.name()}"
        choice = choose(subject, _signals(outlet), ReadOptions(unit=unit))
        info = stream_info(subject, outlet.nominal_srate(), choice.names, "lsl", outlet.name())
        scales = tuple(UV_PER_UNIT[each or "uV"] for each in choice.units)
        return cls(info, tuple(choice.positions), scales, None in choice.units)

    def microvolts(self, chunk: np.ndarray) -> Samples:
        """From LSL's samples x channels."""
        samples_uv: Samples = chunk[:, self.columns].T * np.array(self.uv_per_unit)[:, None]
        return np.where(np.isfinite(samples_uv), samples_uv, np.nan)


def _signals(outlet: Any) -> list[Signal]:
    signals = []
    channel = outlet.desc().child("channels").child("channel")
    for column in range(outlet.channel_count()):
        label, kind, unit = map(channel.child_value, ("label", "type", "unit"))
        # Senders give the type EEG to all that they send, so only another type settles anything.
        signals.append(Signal(column, label, unit, None if kind.upper() in ("", "EEG") else False))
        channel = channel.next_sibling("channel")
    return signals
