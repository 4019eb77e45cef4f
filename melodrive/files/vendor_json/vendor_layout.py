"""The JSON recording of the Melomind's SDKs, as text around arrays that are written in pieces."""

import json
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike

from melodrive.packets import StreamInfo
from melodrive.support.strict_json import to_json
from melodrive.version import VERSION

UV_PER_VOLT = 1e6
# The reference and the ground, which lie on the mastoids.
_MELOMIND_SITES = (["M1"], ["M2"])


@dataclass(frozen=True, slots=True)
class Description:
    info: StreamInfo
    details: Mapping[str, str]
    #: CALIBRATION, SESSION or RAWDATA.
    record_type: str
    started: datetime | None
    whole_seconds: int
    index: str
    #: Shared by the calibration and the session of one run.
    record_id: str


def numbers(values: ArrayLike, *, first: bool) -> bytes:
    """A piece of an array, without its brackets."""
    text = to_json(np.asarray(values).tolist())[1:-1].replace(" ", "")
    return (text if first or not text else f",{text}").encode()


def surroundings(about: Description) -> list[bytes]:
    """The text before, between and after the arrays.

    Those are each channel's volts, then each channel's qualities, then the trigger's values.
    """
    # Random, so that no label can be mistaken for it.
    slot = str(uuid.uuid4())
    slots = [[slot]] * len(about.info.channels)
    document = {
        "uuidJsonFile": str(uuid.uuid4()),
        "context": {"ownerId": "", "riAlgo": about.index.upper()},
        "header": _header(about),
        "recording": {
            "recordID": about.record_id,
            "recordingType": {
                "recordType": about.record_type,
                "spVersion": f"melodrive {VERSION}",
                "source": "DEFAULT",
                "dataType": "DEFAULT",
            },
            "recordingTime": round(about.started.timestamp() * 1000) if about.started else 0,
            "nbPackets": about.whole_seconds,
            "firstPacketId": 0,
            "recordingParameters": [],
            "channelData": slots,
            "qualities": slots,
            "statusData": [slot],
        },
    }
    return json.dumps(document).encode().split(f'"{slot}"'.encode())


def _header(about: Description) -> dict[str, object]:
    info = about.info
    references, grounds = _MELOMIND_SITES if info.model == "melomind" else ([], [])
    return {
        "deviceInfo": {
            "productName": info.device_name or info.model or "",
            "hardwareVersion": about.details.get("hardware", ""),
            "firmwareVersion": about.details.get("firmware", ""),
            "uniqueDeviceIdentifier": about.details.get("serial", ""),
        },
        "recordingNb": "0x01",
        "comments": [],
        "eegPacketLength": round(info.rate_hz),
        "sampRate": round(info.rate_hz) if info.rate_hz % 1 == 0 else info.rate_hz,
        "nbChannels": len(info.channels),
        "acquisitionLocation": info.channels,
        "referencesLocation": references,
        "groundsLocation": grounds,
    }
