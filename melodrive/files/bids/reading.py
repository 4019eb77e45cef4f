"""BIDS: finding a data set's recordings, and heeding the tables that lie beside each."""

import csv
import dataclasses
import math
import os
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path

import structlog

from melodrive.errors import MelodriveError
from melodrive.files.common.annotations import Note, annotated
from melodrive.files.common.text_lines import open_text
from melodrive.files.session_folder.layout import is_session
from melodrive.inputs.channel_choice import listed
from melodrive.inputs.recording import Described, ReadOptions, Recording

log = structlog.get_logger()

Row = dict[str, str]
Reader = Callable[[Path, ReadOptions], Recording]

_HEADER_NAME = re.compile(r"sub-.+_eeg\.(edf|bdf|vhdr|set)", re.IGNORECASE)
_PART_NAME = re.compile(r"sub-.+_eeg\.(edf|bdf|vhdr|vmrk|eeg|set|fdt)", re.IGNORECASE)
# From the data set, a subject, a session or its eeg folder.
_WAYS_DOWN = ("sub-*/ses-*/eeg/", "sub-*/eeg/", "ses-*/eeg/", "eeg/", "")
_INHERITING_FOLDER = re.compile(r"eeg|(sub|ses)-.+")
_ABSENT = "n/a"


def recordings_in(folder: Path) -> list[Path]:
    found = (each for way in _WAYS_DOWN for each in folder.glob(f"{way}sub-*_eeg.*"))
    return sorted(each for each in found if _HEADER_NAME.fullmatch(each.name))


def is_bids_folder(path: Path) -> bool:
    if not os.path.isdir(path) or is_session(path):  # noqa: PTH112 - is_dir raises if it may not look
        return False
    return any(path.glob("dataset_description.json")) or bool(recordings_in(path))


def only_recording(folder: Path) -> Path:
    if not (found := recordings_in(folder)):
        raise MelodriveError(
            f"The BIDS data set {folder} has no EEG recording such as sub-01/eeg/*_eeg.edf",
            "Choose one with EEG, or name a file",
        )
    if len(found) > 1:
        raise MelodriveError(
            f"{folder} holds {len(found)} recordings: {listed([each.name for each in found], 4)}",
            f"Name the file of one, such as {found[0]}",
        )
    return found[0]


def read_with_sidecars(path: Path, options: ReadOptions, read: Reader) -> Recording:
    """A file with no BIDS name, or no tables beside it, is read as it is."""
    if not _PART_NAME.fullmatch(path.name):
        return read(path, options)
    if channels := _sidecar(path, "channels.tsv"):
        described = {row["name"].casefold(): _described(row) for row in _rows(channels, "name")}
        options = dataclasses.replace(options, described=described)
    recording = read(path, options)
    events = _sidecar(path, "events.tsv")
    return _with_events(recording, events) if events else recording


def _sidecar(path: Path, ending: str) -> Path | None:
    """By the inheritance principle: the nearest whose entities are all the recording's."""
    entities = set(path.name.split("_")[:-1])
    for folder in Path(os.path.abspath(path)).parents:  # noqa: PTH100 - resolve would follow links
        fitting = [
            each
            for each in folder.glob(f"*{ending}")
            if set(each.name.split("_")) - entities == {ending}
        ]
        if fitting:
            return max(fitting, key=lambda each: len(each.name))
        if not _INHERITING_FOLDER.fullmatch(folder.name):
            break
    return None


def _rows(path: Path, needed: str) -> list[Row]:
    """Each row has the needed column, and none of its absent values."""
    remedy = f"Save it with tabs between its columns and {needed} in its first row, or remove it"
    with open_text(path) as text:
        try:
            lines = [list(map(_plain, row)) for row in csv.reader(text, delimiter="\t")]
        except csv.Error as error:
            raise MelodriveError(f"{path} is damaged: {error}", remedy) from error
    header, *body = [line for line in lines if any(line)] or [[needed]]
    if needed not in (header := [name.lower().replace(" ", "_") for name in header]):
        raise MelodriveError(f"{path} has no column {needed!r}", remedy)
    return [
        {needed: ""}
        | {key: cell for key, cell in zip(header, line, strict=False) if cell.lower() != _ABSENT}
        for line in body
    ]


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip(" \0")


def _described(row: Row) -> Described:
    kind = row.get("type", "").upper().rstrip(".")
    is_bad = row.get("status", "").lower() == "bad"
    return Described(kind == "EEG" if kind else None, row.get("units", ""), is_bad)


def _with_events(recording: Recording, path: Path) -> Recording:
    """The table is the curated copy of the file's own markers, so it wins where both have one."""
    rows = _rows(path, "onset")
    notes = [
        Note(onset_s, _seconds(row.get("duration", "")) or 0, _text(row))
        for row in rows
        if (onset_s := _seconds(row["onset"])) is not None
    ]
    if skipped := len(rows) - len(notes):
        log.warning(f"Skipped {skipped} of the rows of {path}, whose onset is not a number")
    taken = {
        round(note.onset_s * recording.rate_hz) + near for note in notes for near in (-1, 0, 1)
    }
    others = tuple(marker for marker in recording.markers if marker.sample not in taken)
    return annotated(dataclasses.replace(recording, markers=others), notes)


def _text(row: Row) -> str:
    return row.get("trial_type") or row.get("value") or row.get("event_type") or "event"


def _seconds(cell: str) -> float | None:
    try:
        seconds = float(cell.replace(",", "."))
    except ValueError:
        return None
    # Of no recording, and too large to count in samples.
    return seconds if math.fabs(seconds) < 1e15 else None
