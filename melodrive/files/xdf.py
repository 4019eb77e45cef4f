"""XDF, as LabRecorder writes it, through pyxdf: one EEG stream and every marker stream.

A walk over the chunks comes first, to learn what the file claims before pyxdf believes it.
"""

import io
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np
import structlog

from melodrive import electrodes
from melodrive.errors import MelodriveError
from melodrive.files.common.annotations import Note, annotated
from melodrive.files.common.library_errors import guarded
from melodrive.inputs import limits
from melodrive.inputs.channel_choice import Signal, choose
from melodrive.inputs.labels import is_eeg, is_marker
from melodrive.inputs.limits import MIN_SESSION_RATE_HZ
from melodrive.inputs.recording import ReadOptions, Recording
from melodrive.inputs.timestamp_holes import find_strides, on_sample_clock, with_holes
from melodrive.packets import Samples
from melodrive.support.extras import needs_extra
from melodrive.support.printable import printable
from melodrive.support.progress import progress

log = structlog.get_logger()

_EEG_TYPES = ("eeg", "exg")
# OpenViBE's type, and others that say nothing of what was measured.
_VAGUE_TYPES = ("", "signal", "signals", "data", "raw", "stream", "unknown")
# LSL's clock counts seconds, but some senders stamp with their own.
_TICKS_PER_S = {1e3: "milliseconds", 1e6: "microseconds", 1e9: "nanoseconds"}
# Below this, a marker that repeats at the stream's rate may well be a new event.
_SLOWEST_TRIGGER_HZ = 20
_RATE_TOLERANCE = 0.02
_MAGIC = b"XDF:"
_STREAM_HEADER, _SAMPLES = 2, 3
_TAG_BYTES, _ID_BYTES = 2, 4


@dataclass(slots=True)
class Stream:
    number: int
    info: ElementTree.Element
    channels: int
    samples: int = 0

    def text(self, key: str) -> str:
        return (self.info.findtext(key) or "").strip()

    @property
    def rate_hz(self) -> float:
        return float(self.text("nominal_srate").replace(",", ".") or 0)


def is_xdf(_path: Path, head: bytes) -> bool:
    return head.startswith(_MAGIC)


def read_xdf(path: Path, options: ReadOptions) -> Recording:
    with guarded(path, "XDF"):
        streams, sound_bytes = _survey(path)
        is_whole = sound_bytes == path.stat().st_size
        if not is_whole and not any(map(_likeness, streams)):
            raise ValueError(f"it is cut or damaged at byte {sound_bytes}, before any EEG")
        eeg = _eeg_stream(path, streams, options)
        if eeg.rate_hz:
            limits.check_rate(path, eeg.rate_hz)
        limits.check_size(path, eeg.channels, 0)
        choice = choose(path, _signals(eeg), options)
        limits.check_size(path, len(choice.positions), eeg.samples)
        if not is_whole:
            log.warning(f"{path} is cut or damaged at byte {sound_bytes}; read what lies before")
        markers = [each.number for each in streams if each is not eeg and _is_markers(each)]
        loaded = _load(path, sound_bytes, eeg.number, choice.positions, markers)
        signal = loaded.pop(eeg.number)
        times_s = signal["time_stamps"]
        if not (times_s.size and np.isfinite(times_s).all()):
            raise ValueError("the timestamps of its EEG are damaged")
        rate_hz, ticks_per_s = _clock(path, times_s, eeg.rate_hz or options.rate_hz)
        times_s = times_s / ticks_per_s
        strides = find_strides(times_s, rate_hz)
        values = with_holes(
            path, signal["time_series"].T.astype(float, order="C"), strides, rate_hz
        )
        recording = choice.recording(rate_hz, values)
        span_s = times_s[-1] - times_s[0]
        if abs(span_s - recording.duration_s) > 1 + _RATE_TOLERANCE * recording.duration_s:
            log.warning(
                f"At its stated {rate_hz:g} Hz {path} lasts {recording.duration_s:.1f} s, but its "
                f"timestamps span {span_s:.1f} s"
            )
        notes = [
            note
            for each in loaded.values()
            for note in _notes(each, ticks_per_s, times_s, strides, rate_hz)
        ]
        return annotated(recording, notes)


def _clock(path: Path, stamps: Samples, stated_hz: float | None) -> tuple[float, float]:
    """Return the rate, and how many of the timestamps' units make a second."""
    # Over many samples, bunching evens out; and most such stretches have no hole.
    reach = max(1, min(stamps.size // 8, 2048))
    step = float(np.median(stamps[reach:] - stamps[:-reach])) / reach if stamps.size > 1 else 0.0
    if stated_hz:
        ticks = next((each for each in _TICKS_PER_S if 0.5 < step * stated_hz / each < 2), 1.0)
        if ticks != 1:
            log.warning(f"The timestamps of {path} are taken for {_TICKS_PER_S[ticks]}")
        limits.check_rate(path, stated_hz)
        return stated_hz, ticks
    if not 0 < step < 1:
        raise MelodriveError(f"{path} does not state its sample rate", "Pass --rate HZ")
    rate_hz = round(1 / step, 0 if 1 / step >= MIN_SESSION_RATE_HZ else 2)
    limits.check_rate(path, rate_hz)
    log.warning(f"{path} states no rate; its timestamps give {rate_hz:g} Hz", remedy="Pass --rate")
    return rate_hz, 1.0


def _likeness(stream: Stream) -> int:
    """How surely a stream is EEG: 3 by its type, 2 by its names, 1 perhaps, or 0 not."""
    kind, name = stream.text("type").lower(), stream.text("name")
    if not stream.samples or stream.text("channel_format") == "string":
        return 0
    if kind in _EEG_TYPES:
        return 3
    if not is_eeg(kind):
        return 0
    if "eeg" in kind or any(electrodes.site(each.label) for each in _signals(stream)):
        return 2
    return int(kind in _VAGUE_TYPES and is_eeg(name) and stream.rate_hz >= MIN_SESSION_RATE_HZ)


def _is_markers(stream: Stream) -> bool:
    """Whatever its rate, which senders often fill in though they have none."""
    return stream.text("channel_format") == "string" or is_marker(stream.text("type"))


def _eeg_stream(path: Path, streams: list[Stream], options: ReadOptions) -> Stream:
    """Of those that have the named channels, the surest and then the longest."""
    if not (eeg := list(filter(_likeness, streams))):
        found = ", ".join(f"{each.text('name')} ({each.text('type')})" for each in streams[:12])
        raise MelodriveError(
            f"{path} has no EEG stream with samples, among: {printable(found)}",
            "Choose a recording with a stream of the type EEG",
        )
    named = {electrodes.tidy(name).casefold() for name in options.channels}

    def merit(stream: Stream) -> tuple[bool, bool, int, float]:
        names = {electrodes.tidy(each.label).casefold() for each in _signals(stream)}
        length_s = stream.samples / (stream.rate_hz or 1)
        return named <= names, stream.rate_hz > 0, _likeness(stream), length_s

    best = max(eeg, key=merit)
    if len(eeg) > 1:
        log.warning(f"{path} has {len(eeg)} streams that may be EEG; reading {best.text('name')!r}")
    elif _likeness(best) == 1:
        log.warning(f"No stream of {path} says that it is EEG; reading {best.text('name')!r}")
    return best


def _signals(stream: Stream) -> list[Signal]:
    described = stream.info.findall("desc/channels/channel")
    if len(described) != stream.channels:
        return [Signal(at, "") for at in range(min(stream.channels, limits.MOST_CHANNELS))]
    usual = (*_EEG_TYPES, *_VAGUE_TYPES, stream.text("type").lower())
    return [
        Signal(
            at,
            each.findtext("label") or each.findtext("name") or "",
            each.findtext("unit") or "",
            None if (each.findtext("type") or "").strip().lower() in usual else False,
        )
        for at, each in enumerate(described)
    ]


def _load(
    path: Path, sound_bytes: int, eeg: int, positions: list[int], markers: list[int]
) -> dict[int, Any]:
    with needs_extra("files"):
        from pyxdf import load_xdf

    def keep_chosen(values: Any, stamps: Any, header: Any, number: int) -> tuple[Any, Any, Any]:
        return (values[:, positions] if number == eeg else values), stamps, header

    with (
        progress(f"Reading {path}", sound_bytes) as report,
        io.BufferedReader(_SoundPart(path, sound_bytes, report), 1 << 20) as file,
    ):
        # pyxdf's own smoothing would close every hole of less than 500 samples.
        loaded, _ = load_xdf(file, [eeg, *markers], on_chunk=keep_chosen, dejitter_timestamps=False)
    return {stream["info"]["stream_id"]: stream for stream in loaded}


def _notes(
    stream: Any, ticks_per_s: float, times_s: Samples, strides: Samples, rate_hz: float
) -> list[Note]:
    stamps, rows = stream["time_stamps"], stream["time_series"]
    # The markers may come from the sender with the odd clock, or from another.
    moments_s = max(
        (stamps, stamps / ticks_per_s),
        key=lambda each: np.count_nonzero((times_s[0] <= each) & (each <= times_s[-1])),
    )
    onsets_s = on_sample_clock(moments_s, times_s, strides, rate_hz)
    is_event = np.isfinite(onsets_s)
    own_hz = float(stream["info"]["nominal_srate"][0])
    is_sampled = len(rows) > 1 and own_hz >= _SLOWEST_TRIGGER_HZ
    if is_sampled and np.median(np.diff(moments_s)) < 1.5 / own_hz:
        # A stream that is truly sampled rests at nothing, and holds each code for a while.
        cells = np.asarray(rows, object)
        is_held = (cells[1:] == cells[:-1]).all(axis=1) & (np.diff(moments_s) < 1.5 / own_hz)
        is_rest = ((cells == 0) | (cells == "")).all(axis=1)
        is_event &= ~(is_rest | np.append(False, is_held))
    return [
        Note(
            float(onsets_s[at]),
            0,
            " ".join(cell if isinstance(cell, str) else f"{cell:.10g}" for cell in rows[at]),
        )
        for at in np.flatnonzero(is_event).tolist()
    ]


def _survey(path: Path) -> tuple[list[Stream], int]:
    """Return the streams, and how many bytes lie before the first chunk that is cut or damaged."""
    streams: dict[int, Stream] = {}
    size, sound = path.stat().st_size, len(_MAGIC)
    with path.open("rb") as file, progress(f"Checking {path}", size) as report:
        while sound < size:
            file.seek(sound)
            try:
                sound = _take_chunk(file, size, streams)
            except (ValueError, KeyError, ElementTree.ParseError):
                break
            report(sound)
    return list(streams.values()), sound


def _take_chunk(file: BinaryIO, size: int, streams: dict[int, Stream]) -> int:
    """Return where the chunk ends."""
    length = _count(file)
    if length < _TAG_BYTES or (end := file.tell() + length) > size:
        raise ValueError("the chunk is cut")
    tag, number = (int.from_bytes(file.read(each), "little") for each in (_TAG_BYTES, _ID_BYTES))
    if tag == _STREAM_HEADER:
        info = ElementTree.fromstring(file.read(max(0, end - file.tell())).decode(errors="replace"))
        streams[number] = Stream(number, info, int(info.findtext("channel_count") or ""))
    elif tag == _SAMPLES:
        samples = _count(file)
        # A sample takes a byte for its stamp and at least one for each channel.
        if samples * (1 + abs(streams[number].channels)) > length:
            raise ValueError("the chunk cannot hold its samples")
        streams[number].samples += samples
    return end


def _count(file: BinaryIO) -> int:
    if (width := file.read(1)) not in (b"\1", b"\4", b"\x08"):
        raise ValueError("no length begins here")
    return int.from_bytes(file.read(width[0]), "little")


class _SoundPart(io.FileIO):
    """A file that ends where its damage begins, and tells how far it has been read."""

    def __init__(self, path: Path, size: int, report: Callable[[float], None]) -> None:
        super().__init__(path)
        self._size, self._report = size, report

    def readinto(self, buffer: Any) -> int:
        self._report(at := self.tell())
        return super().readinto(memoryview(buffer)[: max(0, self._size - at)]) or 0
