"""Which columns of a table hold EEG, time, a counter and markers."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from melodrive import electrodes
from melodrive.errors import MelodriveError
from melodrive.files.text.cells import is_clock, is_number
from melodrive.files.text.dialects import TABLE, Dialect
from melodrive.files.text.excerpts import column_excerpts
from melodrive.files.text.table_layout import Layout
from melodrive.inputs import labels, waveforms
from melodrive.inputs.channel_choice import Choice, Signal, by_waveform
from melodrive.inputs.recording import ReadOptions

_SAYS_EEG = re.compile(r"eeg|exg|^raw|^[am][12]$", re.IGNORECASE)
_STATED_UNIT = re.compile(r"^\W*(?:units?|einheit)[\s:=,;\"]+(\w+)", re.IGNORECASE | re.MULTILINE)
_ABOUT_A_MARKER = re.compile(r"(index|type|date|duration|onset|time\w*)\W*$", re.IGNORECASE)
_TELLS_OF_A_MARKER = re.compile(r"(index|type)\W*$", re.IGNORECASE)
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
    #: Those that only show that there was an event, for where the others do not say which.
    marker_signs: tuple[int, ...] = ()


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
    if dialect.name == TABLE and not any(_says_eeg(header[at]) for at in signals):
        rows = _plausible(path, layout, header, dict(zip(signals, names, strict=True)), options)
        signals, names = [signals[row] for row in rows], [names[row] for row in rows]
    picked = options.pick(names)
    chosen = [signals[row] for row in picked]
    stated = _STATED_UNIT.search(layout.heading)
    usual = stated[1] if stated and labels.is_unit(stated[1]) else dialect.unit
    chosen_units = tuple(_unit(path, header[at], units.get(at), usual, options) for at in chosen)
    markers = _marker_columns(header)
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
        markers=markers,
        marker_signs=tuple(at for at in _marker_signs(header, layout) if at not in markers),
    )


def _plausible(
    path: Path, layout: Layout, header: list[str], names: dict[int, str], options: ReadOptions
) -> list[int]:
    """Of columns whose labels do not say that they are EEG, those whose values could be."""
    excerpts = column_excerpts(path, layout, list(names))
    if _is_export(header, layout):
        # An export is read back whole, flat channels too. One with a counter is not ours.
        verdicts = waveforms.judge(list(excerpts.values())).values()
        if not any(each.is_certain for each in verdicts):
            return list(range(len(names)))
    signals = [
        Signal(at, name, labels.split_unit(header[at])[1], excerpt=excerpts[at])
        for at, name in names.items()
    ]
    return by_waveform(path, signals, list(names.values()), options)


def _marker_columns(header: list[str]) -> list[int]:
    """Where several columns describe one event, take those that say which it was."""
    found = [at for at, label in enumerate(header) if labels.is_marker(label)]
    telling = [at for at in found if not _ABOUT_A_MARKER.search(header[at])]
    return telling or found


def _marker_signs(header: list[str], layout: Layout) -> list[int]:
    """An event's number or type, in a column that is otherwise empty or zero."""
    return [
        at
        for at, label in enumerate(header)
        if labels.is_marker(label)
        and _TELLS_OF_A_MARKER.search(label)
        and 2 * sum(bool(cell.strip("0.,")) for cell in layout.column(at)) < len(layout.examples)
    ]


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
    is_export = _is_export(header, layout) and len(possible) == len(header) - 1
    return sorted(certain + plain) if asked or is_export or not certain else certain


def _is_export(header: list[str], layout: Layout) -> bool:
    """Our own is `time` from zero and then nothing but EEG, whatever its names."""
    return (
        [label.lower() for label in layout.labels[:1]] == ["time"]
        and all(map(labels.is_eeg, header[1:]))
        and not layout.examples[0][0].strip("0.,")
    )


def _says_eeg(label: str) -> bool:
    return bool(_SAYS_EEG.search(label) or any(map(electrodes.site, [label, *label.split("-")])))


def _unit(path: Path, label: str, below: str | None, usual: str, options: ReadOptions) -> str:
    stated = labels.split_unit(label)[1] or below or usual
    if not (unit := options.unit or labels.unit_of(stated)):
        raise MelodriveError(f"{path} gives {label!r} in {stated!r}", "Pass --unit nV, uV, mV or V")
    return unit
