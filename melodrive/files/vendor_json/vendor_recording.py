"""The JSON recording of the Melomind's SDKs, read and written."""

import dataclasses
import json
import math
import uuid
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import structlog

from melodrive.errors import MelodriveError
from melodrive.files.common.library_errors import guarded
from melodrive.files.common.sample_blocks import BLOCK_SAMPLES, Report, blocks
from melodrive.files.common.text_lines import open_text, text_head
from melodrive.files.vendor_json import vendor_layout as vendor
from melodrive.indices.interface import Second
from melodrive.inputs import limits
from melodrive.inputs.channel_choice import Signal, choose
from melodrive.inputs.limits import MIN_SESSION_RATE_HZ
from melodrive.inputs.recording import ReadOptions, Recording
from melodrive.packets import Marker, Packet, Samples
from melodrive.session.grader import Grader
from melodrive.session.messages import Message
from melodrive.settings import Settings
from melodrive.support.text import detect_encoding

log = structlog.get_logger()

_MELOMIND_CHANNELS = ["P3", "P4"]
# This is 1973, so a smaller time is in seconds.
_EARLIEST_UNIX_MS = 1e11
_DETAILS = {
    "hardware": "hardwareVersion",
    "firmware": "firmwareVersion",
    "serial": "uniqueDeviceIdentifier",
}


def is_json(path: Path, _head: bytes) -> bool:
    head = text_head(path)
    text = head.decode(detect_encoding(head), "replace")
    return text.lstrip("\ufeff \t\r\n").startswith("{") or '"channelData"' in text


def read_vendor_json(path: Path, options: ReadOptions) -> Recording:
    with guarded(path, "the Melomind's JSON"):
        document = _parsed(path)
        header, body = _table(document, "header"), _table(document, "recording")
        arrays = body.get("channelData")
        if not isinstance(arrays, list) or not all(isinstance(a, list) for a in arrays):
            raise MelodriveError(
                f"{path} is JSON, but has no list of channels in recording.channelData",
                "Choose a recording of the Melomind's SDKs, or one that melodrive exported",
            )
        limits.check_size(path, len(arrays), 0)
        if not (rate_hz := float(header.get("sampRate") or options.rate_hz or 0)):
            raise MelodriveError(f"{path} has no header.sampRate", "Pass --rate HZ")
        labels = _labels(header, len(arrays))
        choice = choose(path, [Signal(at, each, "V") for at, each in enumerate(labels)], options)
        volts = _read_arrays(path, [arrays[at] for at in choice.positions])
        device = _table(header, "deviceInfo")
        return dataclasses.replace(
            choice.recording(rate_hz, volts),
            markers=_triggers(path, body.get("statusData"), volts.shape[1]),
            started=_started(body.get("recordingTime")),
            details={ours: str(device[key]) for ours, key in _DETAILS.items() if device.get(key)},
        )


def _parsed(path: Path) -> Any:
    with open_text(path) as file:
        too_large = path.stat().st_size > limits.LARGEST_JSON_BYTES
        # A compressed file can hold more than its size says.
        text = "" if too_large else file.read(limits.LARGEST_JSON_BYTES + 1)
    if too_large or len(text) > limits.LARGEST_JSON_BYTES:
        raise MelodriveError(
            f"{path} is too large: the limit for JSON is {limits.LARGEST_JSON_BYTES // 10**6} MB",
            "Split the recording, or save it as EDF",
        )
    try:
        # Editors of the DOS era end a file with Ctrl-Z.
        return json.loads(text.rstrip("\0\x1a"))
    except json.JSONDecodeError as error:
        raise ValueError(f"it is cut short or is not valid JSON ({error})") from error


def _table(parent: dict[str, Any], key: str) -> dict[str, Any]:
    return child if isinstance(child := parent.get(key), dict) else {}


def _labels(header: dict[str, Any], channels: int) -> list[str]:
    for labels in (header.get("acquisitionLocation"), _MELOMIND_CHANNELS):
        if isinstance(labels, list) and len(labels) == channels:
            return [str(label) for label in labels]
    return [""] * channels


def _read_arrays(path: Path, arrays: list[Any]) -> Samples:
    lengths = [len(array) for array in arrays]
    limits.check_size(path, len(arrays), samples := max(lengths))
    if min(lengths) < samples:
        log.warning(f"The channels of {path} differ in length; the shorter end as missing samples")
    values = np.full((len(arrays), samples), np.nan)
    for row, array in enumerate(arrays):
        values[row, : len(array)] = np.array(array, float)
    return values


def _triggers(path: Path, status: Any, samples: int) -> tuple[Marker, ...]:
    if not isinstance(status, list):
        return ()
    (levels,) = _read_arrays(path, [status])
    rises = np.diff((levels[:samples] > 0).astype(np.int8), prepend=0) > 0
    return tuple(Marker(at, "trigger") for at in np.flatnonzero(rises).tolist())


def _started(unix_time: Any) -> datetime | None:
    try:
        seconds = unix_time / 1000 if unix_time > _EARLIEST_UNIX_MS else unix_time
        return datetime.fromtimestamp(seconds, UTC) if seconds else None
    except (TypeError, ValueError, OverflowError, OSError):
        return None


def as_vendor_json(recording: Recording, report: Report, settings: Settings) -> Iterator[bytes]:
    # Grading and writing each count for half.
    qualities = _qualities(recording, settings, lambda share: report(share / 2))
    about = vendor.Description(
        recording.info,
        recording.details,
        record_type="SESSION" if recording.phases else "RAWDATA",
        started=recording.started,
        whole_seconds=qualities.shape[1],
        index=settings.index,
        record_id=str(uuid.uuid4()),
    )
    arrays: list[Iterable[bytes]] = [
        *(_pieces(row_uv, vendor.UV_PER_VOLT) for row_uv in recording.samples_uv),
        *(_pieces(row) for row in qualities),
        _trigger_pieces(recording),
        (),
    ]
    written, expected = 0, len(recording.channels) * math.ceil(recording.samples / BLOCK_SAMPLES)
    for text, pieces in zip(vendor.surroundings(about), arrays, strict=True):
        yield text
        for piece in pieces:
            yield piece
            written += 1
            report(min(1, (1 + written / expected) / 2))


def _pieces(values: Samples, divisor: float = 1.0) -> Iterator[bytes]:
    return (vendor.numbers(block / divisor, first=not at) for at, block in blocks(values))


def _trigger_pieces(recording: Recording) -> Iterator[bytes]:
    if onsets := [marker.sample for marker in recording.markers if marker.text == "trigger"]:
        for at, block in blocks(recording.samples_uv[0]):
            is_high = np.isin(at + np.arange(block.size), onsets)
            yield vendor.numbers(is_high.astype(int), first=not at)


def _qualities(recording: Recording, settings: Settings, report: Report) -> Samples:
    """Channels x whole seconds, graded as a session grades them; NaN at a rate too low for that."""
    if recording.rate_hz < MIN_SESSION_RATE_HZ:
        return np.full((len(recording.channels), int(recording.duration_s)), np.nan)
    grader = Grader(settings)
    packets = (Packet(block_uv, at, 0.0) for at, block_uv in blocks(recording.samples_uv))
    values = []
    for message in chain[Message]([recording.info], packets):
        for result in grader.handle(message):
            if isinstance(result, Second):
                values.append([grade.value for grade in result.grades])
                report(len(values) / recording.duration_s)
    return np.array(values).reshape(-1, len(recording.channels)).T
