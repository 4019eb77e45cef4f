"""BrainVision, through MNE.

MNE gets a clean copy of the header, since it goes by the ending, knows no UTF-16, and fails on
comments and coordinates that say nothing of the signal.
"""

import dataclasses
import re
import tempfile
from contextlib import suppress
from datetime import datetime
from pathlib import Path, PureWindowsPath

import structlog

from melodrive.errors import MelodriveError
from melodrive.files.common.annotations import Note, annotated
from melodrive.files.common.library_errors import guarded
from melodrive.files.common.mne_raw import from_raw
from melodrive.files.common.text_lines import raw_head
from melodrive.inputs import limits
from melodrive.inputs.channel_choice import Signal
from melodrive.inputs.recording import ReadOptions, Recording
from melodrive.support.extras import needs_extra
from melodrive.support.printable import printable
from melodrive.support.text import detect_encoding

log = structlog.get_logger()

_SAMPLE_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_LAYOUT_KEYS = ("DataFormat", "DataOrientation", "SamplingInterval")
#: Keys in lower case, by section in lower case.
Sections = dict[str, dict[str, str]]

_TITLE = re.compile(r"\W*Brain ?Vision.{0,30} (Header|Marker) File", re.IGNORECASE)
_DATA_ENDINGS = (".eeg", ".dat", ".seg")
_LARGEST_TEXT_BYTES = 1 << 26


def is_brainvision(path: Path, head: bytes) -> bool:
    return _header_of(path, head) is not None


def is_header(_path: Path, head: bytes) -> bool:
    title = _TITLE.match(head.decode(detect_encoding(head), "replace"))
    return bool(title and title[1].lower() == "header")


def read_brainvision(path: Path, options: ReadOptions) -> Recording:
    with needs_extra("files"):
        from mne.io import read_raw_brainvision

    header = _header_of(path, raw_head(path)) or path
    sections = _read_sections(header)
    with guarded(header, "BrainVision"), tempfile.TemporaryDirectory() as folder:
        count = int(_entry(sections, "Common Infos", "NumberOfChannels"))
        limits.check_size(header, count, 0)
        if count != len(sections.get("channel infos", ())):
            raise ValueError(f"[Channel Infos] does not list {count} channels")
        channels = [_cells(_entry(sections, "Channel Infos", f"Ch{n + 1}")) for n in range(count)]
        signals = [Signal(at, cells[0], cells[3] or "uV") for at, cells in enumerate(channels)]
        if _has_unlisted_channel(header, sections):
            channels.append(_cells(""))
        data = _data_file(header, sections, len(channels))
        clean = Path(folder, "clean.vhdr")
        clean.write_text(_clean_header(sections, data, channels), encoding="utf-8")
        raw = read_raw_brainvision(clean, verbose="warning")
        return _with_markers(from_raw(header, raw, signals, options), header, sections)


def _has_unlisted_channel(header: Path, sections: Sections) -> bool:
    """The V-Amp's .ahdr leaves out the last channel. Only the endings tell it from a .vhdr."""
    markers = PureWindowsPath(sections["common infos"].get("markerfile", ""))
    ending = header.suffix.lower()
    return ending == ".ahdr" or (ending != ".vhdr" and markers.suffix.lower() == ".amrk")


def _entry(sections: Sections, section: str, key: str) -> str:
    if not (value := sections.get(section.lower(), {}).get(key.lower())):
        raise ValueError(f"[{section}] has no {key}")
    return value


def _cells(entry: str) -> list[str]:
    """Any may be left off the end."""
    return [cell.strip().replace(r"\1", ",") for cell in entry.split(",")] + [""] * 5


def _data_file(header: Path, sections: Sections, channels: int) -> Path:
    named = _entry(sections, "Common Infos", "DataFile")
    if not (data := _companion(header, sections, "datafile")):
        raise MelodriveError(
            f"The samples of {header} are in {printable(named)}, which is missing",
            "Put it in the same folder",
        )
    common, binary = sections["common infos"], sections.get("binary infos", {})
    if common.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise ValueError("it holds spectra, not a signal")
    if binary.get("usebigendianorder", "NO").upper() != "NO":
        raise ValueError("its samples are big-endian")
    if width := _SAMPLE_BYTES.get(binary.get("binaryformat", "").upper()):
        samples, rest = divmod(data.stat().st_size, width * channels)
        if samples == 0:
            raise ValueError(f"{data.name} holds no samples")
        if rest or samples != int(common.get("datapoints") or samples):
            # With one channel after another, no one can tell where each begins.
            if common.get("dataorientation", "").upper() == "VECTORIZED":
                raise ValueError(f"{data.name} is not of the length that its channels need")
            log.warning(f"{data} is cut short; read its {samples} whole samples")
    return data


def _clean_header(sections: Sections, data: Path, channels: list[list[str]]) -> str:
    lines = ["Brain Vision Data Exchange Header File Version 1.0", "[Common Infos]"]
    lines += [f"{key}={_entry(sections, 'Common Infos', key).upper()}" for key in _LAYOUT_KEYS]
    lines += [f"NumberOfChannels={len(channels)}"]
    lines += [f"DataFile={data.absolute()}", "MarkerFile=", "DataPoints=0", "[Binary Infos]"]
    lines += [f"{key}={value.upper()}" for key, value in sections.get("binary infos", {}).items()]
    lines += ["[ASCII Infos]"]
    lines += [f"{key}={value}" for key, value in sections.get("ascii infos", {}).items()]
    # Called volts, the values come back in the file's own units.
    lines += ["[Channel Infos]"]
    lines += [f"Ch{n}=c{n},,{float(cells[2] or 1)},V" for n, cells in enumerate(channels, 1)]
    return "\n".join(lines)


def _with_markers(recording: Recording, header: Path, sections: Sections) -> Recording:
    if not (path := _companion(header, sections, "markerfile")):
        if sections["common infos"].get("markerfile"):
            log.warning(f"The marker file of {header} is missing")
        return recording
    notes, started = [], None
    for entry in _read_sections(path).get("marker infos", {}).values():
        kind, text, position, length, _, date, *_ = _cells(entry)
        if not position.isdecimal():
            log.warning(f"Skipped a damaged marker of {path}")
        elif kind == "New Segment" and int(position) <= 1:
            with suppress(ValueError):
                started = datetime.strptime(date, "%Y%m%d%H%M%S%f")
        else:
            span = (int(position) - 1, int(length) if length.isdecimal() else 0)
            onset_s, duration_s = (samples / recording.rate_hz for samples in span)
            notes.append(Note(onset_s, duration_s, f"{kind}/{text}".strip("/")))
    return annotated(dataclasses.replace(recording, started=started), notes)


def _header_of(path: Path, head: bytes) -> Path | None:
    """Return the header of the recording that this file is a part of, if it is one."""
    if is_header(path, head):
        return path
    title = _TITLE.match(head.decode(detect_encoding(head), "replace"))
    # The samples bear no mark, so only a header that names them can tell what they are.
    if not title and path.suffix.lower() not in _DATA_ENDINGS:
        return None
    headers = sorted(path.parent.glob("*.[vVaA][hH][dD][rR]"), key=lambda at: at.stem != path.stem)
    for header in filter(Path.is_file, headers):
        if (
            _companion(header, _read_sections(header), "markerfile" if title else "datafile")
            == path
        ):
            return header
    if title or path.suffix.lower() == ".eeg":
        raise MelodriveError(
            f"{path} seems part of a BrainVision recording, but no header beside it names it",
            "Put its .vhdr or .ahdr file in the same folder",
        )
    return None


def _companion(header: Path, sections: Sections, key: str) -> Path | None:
    """Find a file that the header names, though all three were renamed or changed case."""
    named = PureWindowsPath(sections.get("common infos", {}).get(key, ""))
    if not named.name:
        return None
    if (exact := header.parent / named.name).is_file():
        return exact
    beside = {each.name.casefold(): each for each in header.parent.iterdir()}
    names = (named.name.casefold(), (header.stem + named.suffix).casefold())
    return next((beside[name] for name in names if name in beside and beside[name].is_file()), None)


def _read_sections(path: Path) -> Sections:
    with path.open("rb") as file:
        content = file.read(_LARGEST_TEXT_BYTES + 1)
    if len(content) > _LARGEST_TEXT_BYTES:
        raise MelodriveError(f"{path} is too large for BrainVision's text", "Check the path")
    sections: Sections = {}
    entries: dict[str, str] = {}
    for line in map(str.strip, content.decode(detect_encoding(content), "replace").splitlines()):
        key, equals, value = line.partition("=")
        if line.startswith("[") and line.endswith("]"):
            entries = sections.setdefault(line[1:-1].strip().lower(), {})
        elif equals and not line.startswith(";"):
            entries[key.strip().lower()] = value.strip()
    return sections
