"""EDF, EDF+ and BDF (Kemp and Olivan, 2003), read and written a few records at a time.

Recorders bend the header in many ways that MNE forgives and edfio does not. MNE in turn is an
optional extra, and does not tell when the records of a discontinuous file began.
"""

import dataclasses
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np
import structlog
from numpy.typing import NDArray

from melodrive import electrodes
from melodrive.errors import MelodriveError
from melodrive.files.common.annotations import (
    FILLING,
    Annotation,
    Note,
    annotated,
    annotations,
    trigger_notes,
)
from melodrive.files.common.library_errors import guarded
from melodrive.files.common.sample_blocks import Report, blocks
from melodrive.inputs import limits
from melodrive.inputs.channel_choice import (
    Choice,
    Signal,
    as_described,
    choose,
    eeg_among,
    listed,
)
from melodrive.inputs.recording import ReadOptions, Recording
from melodrive.inputs.timestamp_holes import with_holes
from melodrive.packets import Samples
from melodrive.settings import Settings
from melodrive.support.printable import printable
from melodrive.support.progress import progress

log = structlog.get_logger()


_BDF_MAGIC = b"\xffBIOSEMI"
_BATCH_BYTES = 1 << 22
# The fixed header, and as much again for each signal.
_HEADER_BYTES = 256
_HEADER_SIZE, _RECORDS, _SIGNALS = slice(184, 192), slice(236, 244), slice(252, 256)
_RECORDING, _START, _VARIANT = slice(88, 168), slice(168, 184), slice(192, 197)
_RECORD_SECONDS = slice(244, 252)
_LABEL_BYTES, _NUMBER_BYTES = 16, 8
_TIMED_TEXTS = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")
_LOWEST, _HIGHEST = -32768, 32767
_LARGEST_UV = 9_999_998
_COARSE_STEP_UV = 1.0
# In shorter records, the time stamps would outweigh the signal.
_MIN_RECORD_SAMPLES = 5
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
# Label, transducer, unit, physical and digital limits, filters, samples a record, reserved.
_SIGNAL_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_HEADER_WIDTHS = (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)


class Track(NamedTuple):
    """A signal's part of the header, and of each record."""

    label: str
    unit: str
    #: NaN where the header has no number.
    physical_min: float
    physical_max: float
    digital_min: float
    digital_max: float
    #: Samples in a record, and those of other signals before them.
    length: int
    offset: int

    @property
    def holds_notes(self) -> bool:
        return self.label[1:].startswith("DF Annotations")

    @property
    def gain(self) -> float:
        """NaN if the header gives no usable scale."""
        counts = self.digital_max - self.digital_min
        gain = (self.physical_max - self.physical_min) / counts if counts else math.nan
        return gain if math.isfinite(gain) else math.nan

    def physical(self, digital: NDArray[np.int32]) -> Samples | float:
        if math.isnan(gain := self.gain):
            return digital.astype(float)
        return (
            (digital + (self.physical_max / gain - self.digital_max)) * gain
            if gain
            else self.physical_min
        )


@dataclass(frozen=True, slots=True)
class Records:
    path: Path
    header: bytes
    tracks: list[Track]
    sample_bytes: int

    @classmethod
    def of(cls, path: Path) -> "Records":
        with path.open("rb") as file:
            header = file.read(_HEADER_BYTES)
            signals = _whole(header[_SIGNALS], "number of signals")
            limits.check_size(path, signals, 0)
            header += file.read(_HEADER_BYTES * signals)
        if len(header) != _HEADER_BYTES * (signals + 1):
            raise ValueError("it ends within its header")
        if _decimal(header[_HEADER_SIZE]) != len(header):
            raise ValueError("its header's size does not fit its number of signals")
        tracks = _tracks(header, signals)
        if not (record_samples := sum(track.length for track in tracks)):
            raise ValueError("its records hold no samples")
        return cls(path, header, tracks, _sample_bytes(path, header, record_samples))

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(track.length for track in self.tracks)

    @property
    def note_spans(self) -> list[tuple[int, int]]:
        """The parts of a record that hold annotations."""
        return [self._span(track) for track in self.tracks if track.holds_notes]

    def _span(self, track: Track) -> tuple[int, int]:
        return self.sample_bytes * track.offset, self.sample_bytes * (track.offset + track.length)

    @property
    def is_discontinuous(self) -> bool:
        return self.header[_VARIANT].endswith(b"+D") and bool(self.note_spans)

    @property
    def claimed(self) -> float:
        """-1 if the recorder never came back to say."""
        return _decimal(self.header[_RECORDS])

    @property
    def present(self) -> int:
        return (self.path.stat().st_size - len(self.header)) // self.record_bytes

    @property
    def started(self) -> datetime | None:
        """None if the date is withheld or garbled."""
        if self.header[_RECORDING].startswith(b"Startdate X"):
            return None
        try:
            started = datetime.strptime(
                re.sub(r"[:/-]", ".", self.header[_START].decode().replace(" ", "0")),
                "%d.%m.%y%H.%M.%S",
            )
        except ValueError:
            return None
        # The two digits of the year stand for 1985 to 2084.
        return started if started.year >= 1985 else started.replace(year=started.year + 100)

    def batches(self, records: int) -> Iterator[bytes]:
        step = max(1, _BATCH_BYTES // self.record_bytes)
        with self.path.open("rb") as file, progress(f"Reading {self.path}", records) as report:
            file.seek(len(self.header))
            for first in range(0, records, step):
                yield file.read(min(step, records - first) * self.record_bytes)
                report(first + step)

    def digital(self, batch: bytes, track: Track) -> NDArray[np.int32]:
        first, end = self._span(track)
        packed = np.frombuffer(batch, np.uint8).reshape(-1, self.record_bytes)[:, first:end]
        # At the top of 32 bits a sample has its sign, which the shift keeps.
        words = np.zeros((packed.size // self.sample_bytes, 4), np.uint8)
        words[:, -self.sample_bytes :] = packed.reshape(-1, self.sample_bytes)
        return np.asarray(words.view("<i4")[:, 0] >> 8 * (4 - self.sample_bytes), np.int32)

    def notes(self, batch: bytes) -> Iterator[tuple[float | None, list[Note]]]:
        """Yield when each record began, if it says, and its annotations."""
        spans = self.note_spans
        for at in range(0, len(batch), self.record_bytes) if spans else ():
            text = b"\0".join(batch[at + first : at + end] for first, end in spans)
            notes = [
                Note(float(onset), float(duration or 0), _decoded(each))
                for onset, duration, texts in _TIMED_TEXTS.findall(text)
                for each in filter(None, texts.split(b"\x14"))
            ]
            stamp = _TIMED_TEXTS.match(text)
            yield (float(stamp[1]) if stamp else None), notes


def is_edf(_path: Path, head: bytes) -> bool:
    """By its version, a bare 0, or where that is something else by the header's own size."""
    # A table may begin with a 0 too, but its line would end sooner.
    if head.startswith(_BDF_MAGIC) or (head.startswith(b"0       ") and b"\n" not in head[:256]):
        return True
    signals = _decimal(head[_SIGNALS])
    return signals >= 1 and _decimal(head[_HEADER_SIZE]) == _HEADER_BYTES * (signals + 1)


def read_edf(path: Path, options: ReadOptions) -> Recording:
    with guarded(path, "EDF or BDF"):
        records = Records.of(path)
        record_s = _record_s(records)
        choice = _choose(records, record_s, options)
        length = records.tracks[choice.positions[0]].length
        limits.check_rate(path, rate_hz := round(length / record_s, 9))
        count = records.present
        limits.check_size(path, len(choice.names), count * length)
        if count == 0:
            raise ValueError("it ends before its first whole record")
        if count != records.claimed:
            said = _text(records.header[_RECORDS]) or "nothing"
            log.warning(f"{path} holds {count} whole records; its header says {printable(said)}")
        values, starts_s, notes = _read_records(records, count, length, choice, rate_hz)
        if records.is_discontinuous:
            values = with_holes(path, values, _strides(path, starts_s, length, rate_hz), rate_hz)
        recording = dataclasses.replace(choice.recording(rate_hz, values), started=records.started)
        return annotated(recording, notes)


def _tracks(header: bytes, signals: int) -> list[Track]:
    firsts = accumulate((width * signals for width in _SIGNAL_WIDTHS), initial=_HEADER_BYTES)
    columns = [
        _fields(header, at, width, signals)
        for width, at in zip(_SIGNAL_WIDTHS, firsts, strict=False)
    ]
    tracks, offset = [], 0
    for label, _, unit, *ends, _, samples, _ in zip(*columns, strict=True):
        low, high, lowest, highest = map(_decimal, ends)
        length = _whole(samples, "number of samples in a record")
        tracks.append(Track(_text(label), _text(unit), low, high, lowest, highest, length, offset))
        offset += length
    return tracks


def _sample_bytes(path: Path, header: bytes, record_samples: int) -> int:
    """Three in BDF and two in EDF. The name outweighs the version if the length fits it exactly."""
    samples = _decimal(header[_RECORDS]) * record_samples
    by_version = 3 if header.startswith(_BDF_MAGIC) else 2
    says_bdf = path.suffix.lower() == ".bdf" or header[_VARIANT].startswith((b"24BIT", b"BDF"))
    # Length alone would not do, as a BDF cut to two thirds has that of an EDF.
    by_name = 3 if says_bdf else 2 if path.suffix.lower() == ".edf" else by_version
    is_known = header.startswith(_BDF_MAGIC) or _text(header[:8]) == "0"
    fits = path.stat().st_size - len(header) == by_name * samples
    return by_name if fits or not is_known else by_version


def _record_s(records: Records) -> float:
    if (record_s := _decimal(records.header[_RECORD_SECONDS])) == 0:
        log.warning(f"{records.path} gives its records no duration; taking a second, as MNE does")
        return 1.0
    if not record_s > 0:
        raise ValueError("the duration of its records is not a positive number")
    return record_s


def _choose(records: Records, record_s: float, options: ReadOptions) -> Choice:
    """A recording has one rate: that of the named channels, or of most EEG, or the higher."""
    path, tracks = records.path, records.tracks
    signals = [
        Signal(at, track.label, track.unit)
        for at, track in enumerate(tracks)
        if track.length and not track.holds_notes
    ]
    eeg = eeg_among(as_described(signals, options))
    unscaled = [each.position for each in eeg if math.isnan(tracks[each.position].gain)]
    if unscaled and len(unscaled) == len(eeg):
        log.warning(f"{path} gives its EEG no scale, so the bare counts are read")
        signals, unscaled = [each._replace(unit="") for each in signals], []
    named = {electrodes.tidy(name).casefold() for name in options.channels}
    usable = [each for each in eeg if each.position not in unscaled]
    voters = [each for each in usable if electrodes.tidy(each.label).casefold() in named] or usable
    votes = Counter(tracks[each.position].length for each in voters)
    length = max(votes, key=lambda each: (votes[each], each), default=0)
    other_rate = [each.position for each in usable if tracks[each.position].length != length]
    for positions, why in (
        (unscaled, "no scale"),
        (other_rate, f"not at {length / record_s:g} Hz"),
    ):
        if positions:
            log.warning(
                f"Left out {listed([tracks[at].label for at in positions])} of {path}: {why}"
            )
    left_out = {*unscaled, *other_rate}
    offered = [each for each in signals if each.position not in left_out]
    # A signal at another rate must not pass for EEG now that it has fewer rivals.
    return choose(
        path,
        [
            each if tracks[each.position].length == length else each._replace(is_eeg=False)
            for each in offered
        ],
        options,
    )


def _read_records(
    records: Records, count: int, length: int, choice: Choice, rate_hz: float
) -> tuple[Samples, list[float | None], list[Note]]:
    """Return the chosen signals, when each record began, and notes timed from the first."""
    values = np.empty((len(choice.positions), count * length))
    starts_s: list[float | None] = []
    notes: list[Note] = []
    codes = []
    done = 0
    last = next(track for track in reversed(records.tracks) if not track.holds_notes)
    has_triggers = records.sample_bytes == 3 and last.label == "Status"
    for batch in records.batches(count):
        end = done + len(batch) // records.record_bytes * length
        for row, position in zip(values, choice.positions, strict=True):
            track = records.tracks[position]
            row[done:end] = track.physical(records.digital(batch, track))
        if has_triggers and not records.is_discontinuous:
            # BioSemi's triggers are the low 16 bits; the rest tell of the amplifier.
            codes.append(records.digital(batch, last).astype(np.uint16))
        for start_s, of_record in records.notes(batch):
            starts_s.append(start_s)
            notes += of_record
        done = end
    origin_s = (starts_s[0] if starts_s else None) or 0.0
    notes = [note._replace(onset_s=note.onset_s - origin_s) for note in notes]
    if codes:
        status = np.concatenate(codes)
        notes += trigger_notes(status, rate_hz * status.size / done)
    return values, starts_s, notes


def _strides(path: Path, starts_s: list[float | None], length: int, rate_hz: float) -> Samples:
    times_s = np.array(starts_s, float)
    gaps = np.diff(np.rint((times_s - np.nan_to_num(times_s[0])) * rate_hz)) - length
    # Times are written with few decimals, so a record may seem to begin a sample early.
    if (senseless := ~(gaps >= -1)).any():
        log.warning(
            f"In {path}, record {senseless.argmax() + 2} has no time after the one before it, so "
            "the records are joined end to end, without their pauses"
        )
        gaps[:] = 0
    strides = np.ones(len(starts_s) * length - 1)
    strides[length - 1 :: length] += np.diff(np.maximum.accumulate(np.cumsum(np.append(0, gaps))))
    return strides


def _fields(header: bytes, first: int, width: int, count: int) -> list[bytes]:
    return [header[at : at + width] for at in range(first, first + width * count, width)]


def _text(field: bytes) -> str:
    """Writers in C end a field with NUL, and leave whatever was in memory behind it."""
    return _decoded(field.partition(b"\0")[0].strip())


def _decimal(field: bytes) -> float:
    try:
        return float(_text(field).replace(",", "."))
    except ValueError:
        return math.nan


def _whole(field: bytes, what: str) -> int:
    if not ((number := _decimal(field)) >= 0 and number.is_integer()):
        raise ValueError(f"its {what} is {_text(field)!r}")
    return int(number)


def _decoded(text: bytes) -> str:
    """UTF-8 by rights, but older recorders use their own code page."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def as_edf(recording: Recording, report: Report, _settings: Settings) -> Iterator[bytes]:
    length, record_s = _record_size(recording)
    records = math.ceil(recording.samples / length)
    notes = _notes_by_record(recording, length, record_s, records)
    longest = len(_stamp(record_s, records)) + max(map(len, notes.values()), default=0)
    note_words = math.ceil(longest / 2)
    ranges = [
        _range_uv(*each) for each in zip(recording.channels, recording.samples_uv, strict=True)
    ]
    signals: list[tuple[object, ...]] = [
        (name, "", "uV", low, high, _LOWEST, _HIGHEST, "", length, "")
        for name, (low, high) in zip(recording.channels, ranges, strict=True)
    ]
    signals.append(("EDF Annotations", "", "", -1, 1, _LOWEST, _HIGHEST, "", note_words, ""))
    yield _header(recording, records, record_s, len(signals))
    for column, width in zip(zip(*signals, strict=True), _SIGNAL_WIDTHS, strict=True):
        yield b"".join(_field(value, width) for value in column)

    low_uv, high_uv = np.array(ranges, float).T[:, :, None]
    held = np.zeros((len(ranges), 1))
    for record, (_, block_uv) in enumerate(blocks(recording.samples_uv, length)):
        report(record / records)
        counts = _LOWEST + (block_uv - low_uv) / (high_uv - low_uv) * (_HIGHEST - _LOWEST)
        counts = _holding(held, counts, length)
        held = counts[:, -1:]
        yield np.rint(counts).astype("<i2").tobytes()
        yield (_stamp(record_s, record) + notes.get(record, b"")).ljust(2 * note_words, b"\0")


def labels(recording: Recording) -> list[str]:
    """The channels' names as the file will spell them."""
    return [_field(name, _LABEL_BYTES).decode().strip() for name in recording.channels]


def spans(recording: Recording) -> list[Annotation]:
    """The annotations that the file will have, in order."""
    found = list(annotations(recording, labels(recording)))
    if padding := -recording.samples % _record_size(recording)[0]:
        found.append(Annotation(recording.samples, padding, FILLING))
    return sorted(found)


def _record_size(recording: Recording) -> tuple[int, Decimal]:
    """A second, or the part of one that the recording is a whole number of."""
    rate_hz = recording.rate_hz
    whole = max(1, round(rate_hz))
    for length in range(whole, _MIN_RECORD_SAMPLES - 1, -1):
        if whole % length == recording.samples % length == 0:
            record_s = _number(length / rate_hz, ROUND_HALF_EVEN)
            if length / float(record_s) == rate_hz:
                return length, record_s
    return whole, _number(whole / rate_hz, ROUND_HALF_EVEN)


def _notes_by_record(
    recording: Recording, length: int, record_s: Decimal, records: int
) -> dict[int, bytes]:
    notes: defaultdict[int, bytes] = defaultdict(bytes)
    for first, samples, text in spans(recording):
        onset_s, span_s = first * record_s / length, samples * record_s / length
        timing = f"{onset_s:+.6f}" + (f"\x15{span_s:.6f}" if samples else "")
        note = timing + "\x14" + re.sub(r"[\x00-\x1f]", " ", text) + "\x14\0"
        notes[min(max(first // length, 0), records - 1)] += note.encode(errors="replace")
    return notes


def _stamp(record_s: Decimal, record: int) -> bytes:
    return f"+{record * record_s:f}\x14\x14\0".encode()


def _range_uv(name: str, row_uv: Samples) -> tuple[Decimal, Decimal]:
    """The channel's own range, which makes the most of 16 bits."""
    present = np.isfinite(row_uv)
    low_uv = float(row_uv.min(where=present, initial=np.inf)) if present.any() else 0.0
    high_uv = float(row_uv.max(where=present, initial=low_uv))
    if max(-low_uv, high_uv) > _LARGEST_UV:
        raise MelodriveError(f"{name} reaches 10 V, which is no EEG", "Check --unit")
    if (step_uv := (high_uv - low_uv) / (_HIGHEST - _LOWEST)) > _COARSE_STEP_UV:
        log.warning(f"EDF holds {name} in steps of {step_uv:.1f} uV", remedy="CSV is exact")
    return _number(low_uv, ROUND_FLOOR), _number(max(high_uv, low_uv + 1), ROUND_CEILING)


def _holding(held: Samples, counts: Samples, length: int) -> Samples:
    """EDF has no NaN, so the last value stands through a gap and to the end of the record."""
    padding = np.full((len(counts), length - counts.shape[1]), np.nan)
    joined = np.hstack((held, counts, padding))
    newest = np.maximum.accumulate(np.isfinite(joined) * np.arange(length + 1), axis=1)
    return np.take_along_axis(joined, newest, axis=1)[:, 1:]


def _header(recording: Recording, records: int, record_s: Decimal, signals: int) -> bytes:
    day, date, time = "X", "01.01.85", "00.00.00"
    # The header's two-digit year covers only these.
    if (started := recording.started) and 1985 <= started.year <= 2084:
        day = f"{started:%d}-{_MONTHS[started.month - 1]}-{started.year}"
        date, time = f"{started:%d.%m.%y}", f"{started:%H.%M.%S}"
    identity = ("0", "X X X X", f"Startdate {day} X X melodrive", date, time)
    values = (*identity, _HEADER_BYTES * (signals + 1), "EDF+C", records, record_s, signals)
    return b"".join(map(_field, values, _HEADER_WIDTHS))


def _number(value: float, rounding: str) -> Decimal:
    """As many decimals as fit in a field of the header."""
    exact = Decimal(repr(float(value)))
    tries = (exact.quantize(Decimal(10) ** -places, rounding) for places in range(6, -1, -1))
    return next(each for each in tries if len(str(each)) <= _NUMBER_BYTES)


def _field(value: object, width: int) -> bytes:
    return re.sub("[^ -~]", "_", str(value))[:width].ljust(width).encode()
