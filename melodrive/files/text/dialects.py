"""What is peculiar to each program's table: labels that it leaves out, and its sample rates."""

import contextlib
import dataclasses
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from melodrive.errors import MelodriveError
from melodrive.files.common.text_lines import raw_head
from melodrive.files.text.cells import is_clock, number
from melodrive.files.text.table_layout import Layout
from melodrive.inputs.labels import is_time
from melodrive.inputs.waveforms import FEWEST_VALUES, counts_samples, tells_time
from melodrive.packets import Samples
from melodrive.support.text import decode

MIND_MONITOR = "Mind Monitor"
#: The dialect of a file that no known program wrote.
TABLE = "table"
#: Seconds since 1970 that fall between 2001 and 2096.
EPOCH_S = (1e9, 4e9)
_MUSE_SITES = ("TP9", "AF7", "AF8", "TP10")
_MUSE_RATES_HZ = (220, 256, 500)
# From BrainFlow's board descriptions: the timestamp's column -> the EEG's columns and the rates.
_BRAINFLOW_BOARDS = {
    5: (range(1, 5), ()),  # Muse 2016, Enophone
    6: (range(1, 5), ()),  # Muse 2 and S, Explore
    13: (range(1, 5), (200,)),  # Ganglion
    17: (range(8), (250,)),  # Unicorn
    22: (range(1, 9), (250, 1000)),  # Cyton
    30: (range(1, 17), (125, 250, 1000)),  # Cyton with Daisy
}
_UNICORN = 17
# A bare column that is this empty holds markers.
_SPARSE_SHARE = 0.05
_OPENBCI_CHANNELS = (16, 8, 4)
_BIOTRACE_TITLES = ("raw data export file", "unbearbeiteter daten-export")
# BioTrace+ may also state the sensors' own rate, which is not that of the rows.
_RATE_NAMES = (
    "output rate|ausgabegeschwindigkeit",
    r"sampl\w*[ _]?(?:rate|freq\w*)|abtastrate",
    r"\b(?:sampling|srate|sfreq|fs)",
)
# Emotiv's TestBench.
_LISTED_LABELS = re.compile(r"\blabels: ?([^,\n]+)")
_INDEX_LABEL = re.compile(r"|index|unnamed: ?0", re.IGNORECASE)
_ACCELEROMETER_AXES = 3
_GANGLION_RATES_HZ = (200, 1600)
_ENOBIO_CHANNELS = (32, 20, 8)
_LEAST_NANOVOLTS = 1e5


@dataclass(frozen=True, slots=True)
class Dialect:
    name: str
    labels: list[str]
    stated_rate_hz: float | None = None
    #: The only rates that the device has, where they are known.
    rates_hz: tuple[int, ...] = ()
    unit: str = "uV"


def find_dialect(path: Path, layout: Layout) -> Dialect:
    heading, rate_hz = layout.heading.lower(), _stated_rate_hz(layout.heading)
    lowered = [label.lower() for label in layout.labels]
    if "openbci raw" in heading:
        is_labelled = any("channel 0" in label for label in lowered)
        labels = layout.labels if is_labelled else _openbci(layout, rate_hz)
        return Dialect("OpenBCI GUI", labels, rate_hz)
    listed = _LISTED_LABELS.search(layout.heading)
    if listed and 0 <= layout.width - len(names := listed[1].split()) <= 1:
        return Dialect(TABLE, names, rate_hz)
    if not layout.labels:
        return _known_by_columns(path, layout) or Dialect(TABLE, _by_content(layout), rate_hz)
    if "raw_tp9" in lowered and "timestamp" in lowered:
        return Dialect(MIND_MONITOR, layout.labels, rates_hz=_MUSE_RATES_HZ)
    is_biotrace = any(title in heading for title in _BIOTRACE_TITLES)
    return Dialect("BioTrace+" if is_biotrace else TABLE, _with_time_index(layout), rate_hz)


def _known_by_columns(path: Path, layout: Layout) -> Dialect | None:
    if not layout.has_index:
        return _enobio(path, layout) or _brainflow(path, layout)
    examples = [row[1:] for row in layout.examples]
    rest = dataclasses.replace(layout, width=layout.width - 1, examples=examples, has_index=False)
    known = _known_by_columns(path, rest)
    return known and dataclasses.replace(known, labels=["", *known.labels])


def _with_time_index(layout: Layout) -> list[str]:
    """A data frame's index has no label of its own, even when it holds the times."""
    labels = list(layout.labels)
    if any(map(is_time, labels)):
        return labels
    for at in (at for at, label in enumerate(labels) if _INDEX_LABEL.fullmatch(label)):
        # Whole numbers are those of the rows, some of which may have been taken out.
        values = _numbers(layout, at)
        if _is_stamp(layout, at) or (np.any(values % 1) and tells_time(values)):
            labels[at] = "time"
            break
    return labels


def _stated_rate_hz(heading: str) -> float | None:
    for names in _RATE_NAMES:
        pattern = (
            rf"(?:{names})(?: ?[(\[]hz[)\]])?[\s.:=,;\"]*[\s:=,;\"](?:eeg_)?(\d+(?:\.\d+)?) ?(k?)"
        )
        if match := re.search(pattern, heading.replace("\xa0", " "), re.IGNORECASE):
            return float(match[1]) * (1000 if match[2] else 1) or None
    return None


def _openbci(layout: Layout, rate_hz: float | None) -> list[str]:
    """The old layout: a counter, the channels, other sensors and, in most versions, the time."""
    stated = re.search(r"number of channels = (\d+)", layout.heading, re.IGNORECASE)
    counts = (int(stated[1]),) if stated else _OPENBCI_CHANNELS
    if not stated and rate_hz in _GANGLION_RATES_HZ:
        counts = (min(_OPENBCI_CHANNELS),)
    # Where nothing else tells, leave room for the accelerometer and the time.
    room = sum(not _is_stamp(layout, at) for at in range(1, layout.width))
    roomy = [
        count for count in counts if count + _ACCELEROMETER_AXES <= room and room not in counts
    ]
    channels = next((count for count in roomy or counts if count <= room), 0)
    return [
        "Sample Index",
        *(f"EXG Channel {at}" for at in range(channels)),
        *("Timestamp" if _is_stamp(layout, at) else "" for at in range(channels + 1, layout.width)),
    ]


def _enobio(path: Path, layout: Layout) -> Dialect | None:
    """Neuroelectrics' .easy: whole nanovolts, any other sensors, a trigger and the time."""
    channels = next((count for count in _ENOBIO_CHANNELS if count + 2 <= layout.width), 0)
    if not channels or not _is_stamp(layout, layout.width - 1):
        return None
    values = np.concatenate([_numbers(layout, at) for at in range(channels)])
    is_nanovolts = not np.any(values % 1) and np.median(abs(values)) > _LEAST_NANOVOLTS
    if ".easy" not in path.suffixes and not is_nanovolts:
        return None
    sites: dict[str, str] = {}
    with contextlib.suppress(OSError):
        info = decode(raw_head(path.with_name(f"{path.name.partition('.easy')[0]}.info")))
        sites = dict(re.findall(r"Channel (\d+): *(\w+)", info))
    names = [sites.get(str(at), f"ch{at}") for at in range(1, channels + 1)]
    others = [""] * (layout.width - channels - 2)
    return Dialect("Neuroelectrics", [*names, *others, "marker", "timestamp"], unit="nV")


def _brainflow(path: Path, layout: Layout) -> Dialect | None:
    """A counter comes first and the time last, or last but for a marker."""
    filled = [at for at in range(layout.width) if len(layout.column(at)) > len(layout.examples) / 2]
    width = max(filled, default=-1) + 1
    ends = range(max(width - 2, min(_BRAINFLOW_BOARDS)), width)
    if (time := next((at for at in ends if _is_stamp(layout, at)), None)) is None:
        return None
    # It leaves no cell empty, and only a Unicorn's rows begin with anything but a whole number.
    is_full = all(at in filled for at in range(time))
    if not is_full or (time != _UNICORN and np.any(_numbers(layout, 0) % 1)):
        return None
    if time not in _BRAINFLOW_BOARDS:
        raise MelodriveError(
            f"{path} looks like BrainFlow's, but {width} columns do not tell the board",
            "Add a first row of labels: the electrodes, timestamp, and aux for the rest",
        )
    eeg, rates_hz = _BRAINFLOW_BOARDS[time]
    names = [f"ch{count}" for count in range(1, len(eeg) + 1)]
    # Of the boards with four channels in so few columns, only a Muse numbers packets, not samples.
    if not rates_hz and 4 * len(set(layout.column(0))) < len(layout.examples):
        names = list(_MUSE_SITES)
    known = {0: "counter", time: "timestamp", time + 1: "marker"}
    known.update(zip(eeg, names, strict=True))
    return Dialect("BrainFlow", [known.get(at, "") for at in range(layout.width)], None, rates_hz)


def _by_content(layout: Layout) -> list[str]:
    """Label bare columns. Whether each channel is EEG is judged later, by all of its length."""
    found, channels = [], 0
    for at in range(layout.width):
        if not (label := _clock_label(layout, at)) and _holds_markers(layout, at):
            label = "marker"
        elif not label:
            channels += 1
            label = f"ch{channels}"
        found.append(label)
    return found


def _clock_label(layout: Layout, at: int) -> str | None:
    if _is_stamp(layout, at):
        return "timestamp"
    if layout.width == 1:
        return None
    values = _numbers(layout, at)
    is_counter, steps = counts_samples(values), np.diff(values)
    if is_counter and np.median(steps) == 1 and np.mean(steps == 0) < _SPARSE_SHARE:
        return "counter"
    # Whole milliseconds look like a counter, but do not go round.
    if at == 0 and tells_time(values) and not (is_counter and steps.min() < 0):
        return "time"
    return "counter" if is_counter and values.size >= FEWEST_VALUES else None


def _holds_markers(layout: Layout, at: int) -> bool:
    values = _numbers(layout, at)
    if values.size > _SPARSE_SHARE * len(layout.examples):
        return False
    # Fractions in the top rows alone are someone's sums in a spreadsheet.
    is_at_top = not any(row[at] for row in layout.examples[values.size + 1 :])
    return not (is_at_top and np.any(values % 1))


def _numbers(layout: Layout, at: int) -> Samples:
    found = []
    for cell in layout.column(at):
        with contextlib.suppress(ValueError):
            found.append(number(cell, layout.decimal_mark))
    return np.array([each for each in found if abs(each) < 1e100])


def _is_stamp(layout: Layout, at: int) -> bool:
    values = _numbers(layout, at)
    if not values.size:
        return any(map(is_clock, layout.column(at)))
    return any(EPOCH_S[0] < np.median(values) * scale < EPOCH_S[1] for scale in (1, 1e-3))
