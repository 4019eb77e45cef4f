"""Which columns of a table hold EEG, time, a counter and markers."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from melodrive import electrodes
from melodrive.errors import MelodriveError
from melodrive.files.text.cells import is_clock, is_number
from melodrive.files.text.dialects import Dialect
from melodrive.files.text.table_layout import Layout
from melodrive.inputs import labels
from melodrive.inputs.channel_choice import Choice
from melodrive.inputs.recording import ReadOptions

_SAYS_EEG = re.compile(r"eeg|exg|^raw|^[am][12]$", re.IGNORECASE)
_STATED_UNIT = re.compile(r"^\W*(?:units?|einheit)[\s:=,;\"]+(\w+)", re.IGNORECASE | re.MULTILINE)
_ABOUT_A_MARKER = re.compile(r"(index|type|date|duration|onset|time\w*)\W*$", re.IGNORECASE)
_AXES = {"x", "y", "z"}


@dataclass(frozen=True, slots=True)
class Columns:
    labels: list[str]
    #: Every column that could be EEG, and those of them to read.
    signals: list[int]
    choice: Choice
    time: int | None
    time_is_clock: bool
    seconds_per_unit: float | None
    counter: int | None
    markers: list[int]


def find_columns(path: Path, layout: Layout, dialect: Dialect, options: ReadOptions) -> Columns:
    header = dialect.labels
    units = dict(enumerate(layout.units))
    time = _time_column(header, layout)
    signals = _signals(header, layout, asked=bool(options.channels))
    if not signals:
        raise MelodriveError(
            f"{path} has no EEG column among {', '.join(filter(None, header))[:200]}",
            "Export the raw EEG, with the channels named in the first row",
        )
    names = electrodes.tidy_together([labels.split_unit(header[at])[0] for at in signals])
    picked = options.pick(names)
    chosen = [signals[row] for row in picked]
    stated = _STATED_UNIT.search(layout.heading)
    usual = stated[1] if stated and labels.is_unit(stated[1]) else dialect.unit
    chosen_units = tuple(_unit(path, header[at], units.get(at), usual, options) for at in chosen)
    return Columns(
        labels=header,
        signals=signals,
        choice=Choice(chosen, tuple(names[row] for row in picked), chosen_units),
        time=time,
        time_is_clock=time is not None and _mostly(is_clock, layout.column(time)),
        seconds_per_unit=(
            None if time is None else labels.seconds_per_unit(f"{header[time]} {units.get(time)}")
        ),
        counter=next(
            (at for at in _holding(is_number, header, layout) if labels.is_counter(header[at])),
            None,
        ),
        markers=_marker_columns(header),
    )


def _marker_columns(header: list[str]) -> list[int]:
    """Where several columns describe one event, take those that say which it was."""
    found = [at for at, label in enumerate(header) if labels.is_marker(label)]
    telling = [at for at in found if not _ABOUT_A_MARKER.search(header[at])]
    return telling or found


def _mostly(test: Callable[[str], bool], cells: list[str]) -> bool:
    return 2 * sum(map(test, cells)) > len(cells)


def _holding(test: Callable[[str], bool], header: list[str], layout: Layout) -> list[int]:
    return [at for at in range(len(header)) if _mostly(test, layout.column(at))]


def _time_column(header: list[str], layout: Layout) -> int | None:
    """Of several, take the first that moves; numbers are quicker to read than dates."""
    readable = _holding(is_number, header, layout) + _holding(is_clock, header, layout)
    times = [at for at in readable if labels.is_time(header[at])]
    return max(times, key=lambda at: len(set(layout.column(at))) > 1, default=None)


def _signals(header: list[str], layout: Layout, *, asked: bool) -> list[int]:
    others = _AXES if {label.lower() for label in header} >= _AXES else set()
    possible = [
        at
        for at, label in enumerate(header)
        if label and labels.is_eeg(label) and label.lower() not in others
    ]
    certain = [at for at in possible if _says_eeg(header[at])]
    plain = [
        at
        for at in possible
        if at not in certain and (not (cells := layout.column(at)) or _mostly(is_number, cells))
    ]
    # Our own export is `time` from zero and then nothing but EEG, whatever its names.
    is_export = (
        header[0].lower() == "time"
        and len(possible) == len(header) - 1
        and not layout.examples[0][0].strip("0.,")
    )
    return sorted(certain + plain) if asked or is_export or not certain else certain


def _says_eeg(label: str) -> bool:
    return bool(_SAYS_EEG.search(label) or any(map(electrodes.site, [label, *label.split("-")])))


def _unit(path: Path, label: str, below: str | None, usual: str, options: ReadOptions) -> str:
    stated = labels.split_unit(label)[1] or below or usual
    if not (unit := options.unit or labels.unit_of(stated)):
        raise MelodriveError(f"{path} gives {label!r} in {stated!r}", "Pass --unit nV, uV, mV or V")
    return unit
