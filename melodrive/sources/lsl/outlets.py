"""Outlets with the metadata of the XDF conventions."""

import uuid
from collections.abc import Sequence
from typing import Any

from melodrive.sources.lsl import library

# An outlet drops what it has not sent when it closes.
LINGER_S = 0.3

#: A session does not take in the markers that it publishes.
OWN_SOURCE_ID = f"melodrive-{uuid.uuid4().hex[:12]}"


def numeric(
    name: str,
    kind: str,
    labels: Sequence[str],
    rate_hz: float,
    unit: str,
    source: str = OWN_SOURCE_ID,
) -> Any:
    pylsl = library.load()
    info = pylsl.StreamInfo(name, kind, len(labels), rate_hz, "float32", f"{source}-{kind}")
    channels = info.desc().append_child("channels")
    for label in labels:
        channel = channels.append_child("channel")
        for key, value in (("label", label), ("unit", unit), ("type", kind)):
            channel.append_child_value(key, value)
    info.desc().append_child("acquisition").append_child_value("manufacturer", "melodrive")
    return pylsl.StreamOutlet(info)


def eeg(name: str, channels: Sequence[str], rate_hz: float, source: str = OWN_SOURCE_ID) -> Any:
    return numeric(name, "EEG", channels, rate_hz, "microvolts", source)


def markers(name: str) -> Any:
    pylsl = library.load()
    info = pylsl.StreamInfo(name, "Markers", 1, 0, "string", f"{OWN_SOURCE_ID}-Markers")
    return pylsl.StreamOutlet(info)
