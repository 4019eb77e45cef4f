"""MATLAB files of version 5 to 7.3, through pymatreader. An EEGLAB dataset is one of these.

A walk over the elements comes first: SciPy's compiled reader trusts each element's type, and a
damaged one ends the whole process.
"""

import math
import re
import struct
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import structlog

from melodrive.errors import MelodriveError
from melodrive.files.common.library_errors import guarded
from melodrive.files.common.mne_raw import from_raw, typed_eeg
from melodrive.inputs import limits
from melodrive.inputs.matrix import as_rows, from_rows
from melodrive.inputs.recording import UV_PER_UNIT, ReadOptions, Recording
from melodrive.support.extras import needs_extra
from melodrive.support.printable import printable
from melodrive.support.progress import progress

log = structlog.get_logger()

Shapes = dict[str, tuple[int, ...]]

_NUMERIC = re.compile(r"double|single|float\d+|u?int\d+")
_RATE = re.compile(r"(.*\.)?(fs|sr|s_?rate|sfreq|fsample|rate|sampl(e|ing)_?(rate|freq\w*))", re.I)
_LABELS = re.compile(r"(.*\.)?(ch(an(nel)?)?_?)?(s|names?|labels?)", re.I)
_EEGLAB_FIELDS = {"nbchan", "srate", "pnts"}
_FEWEST_SAMPLES = 32
# A variable this many times larger than any rival is the recording.
_CLEAR_LEAD = 10
# From MathWorks' "MAT-File Format": the header, the data types and the array classes.
_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CONTAINERS, _SPARSE, _PLAIN_CLASSES = (1, 2, 3), 5, range(4, 16)
_COMPLEX_FLAG = 0x800
_TAG_BYTES = 8
_BLOCK_BYTES = 1 << 16


def is_matlab(_path: Path, head: bytes) -> bool:
    return head.startswith(b"MATLAB ") and b"MAT-file" in head[:32]


def is_eeglab_samples(path: Path, _head: bytes) -> bool:
    """They bear no mark, so the dataset beside them must tell."""
    return path.suffix == ".fdt" and path.with_suffix(".set").is_file()


def read_eeglab_samples(path: Path, options: ReadOptions) -> Recording:
    return read_matlab(path.with_suffix(".set"), options)


def read_matlab(path: Path, options: ReadOptions) -> Recording:
    with needs_extra("files"):
        from pymatreader import read_mat, whosmat

    with guarded(path, "a MATLAB file"):
        _check_elements(path)
        listed = whosmat(path)
        if not options.variable and {name for name, _, _ in listed} >= _EEGLAB_FIELDS:
            return _read_eeglab(path, options)
        # Large matrices stay on the disk until one is chosen.
        shapes = {n: tuple(s) for n, s, kind in listed if _NUMERIC.fullmatch(kind) and _is_long(s)}
        others = {name: shape for name, shape, _ in listed if name not in shapes}
        limits.check_size(path, 1, sum(map(math.prod, others.values())))
        loaded = dict(_flattened(read_mat(path, list(others)))) if others else {}
        if not options.variable and all(f"EEG.{each}" in loaded for each in _EEGLAB_FIELDS):
            loaded.clear()
            return _read_eeglab(path, options)
        shapes |= {name: value.shape for name, value in loaded.items() if _is_signal(value)}
        name = _variable(path, shapes, options.variable)
        limits.check_size(path, math.prod(shapes[name]) // max(shapes[name]), max(shapes[name]))
        rate_hz = _rate_hz(path, loaded, options)
        matrix = loaded[name] if name in loaded else read_mat(path, [name])[name]
        if not _is_signal(matrix := np.squeeze(matrix)) or matrix.ndim > 2:
            raise MelodriveError(
                f"{name} in {path} is not a real matrix of channels and samples",
                "Name another with --variable, or save the epochs joined end to end",
            )
        rows = as_rows(matrix)
        if not options.variable and len(shapes) > 1:
            log.info(f"Reading the variable {name} of {path}", remedy="--variable names another")
        return from_rows(path, rows, _labels(rows, loaded), rate_hz, options)


def _read_eeglab(path: Path, options: ReadOptions) -> Recording:
    with needs_extra("files"):
        from mne.io import read_raw_eeglab

    with guarded(path, "a continuous EEGLAB dataset"):
        # MNE reads on demand only from a file that has the usual ending.
        raw = read_raw_eeglab(path, preload=path.suffix != ".set", verbose="warning")
        return from_raw(path, raw, typed_eeg(raw, "uV"), options, per_volt=UV_PER_UNIT["V"])


def _flattened(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _is_long(shape: tuple[int, ...]) -> bool:
    return max(shape, default=0) >= _FEWEST_SAMPLES and min(shape) > 0


def _is_number(value: Any) -> bool:
    return bool(value.ndim == 0 and value.dtype.kind in "fiu")


def _is_signal(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and _is_long(value.shape)


def _variable(path: Path, shapes: Shapes, named: str | None) -> str:
    if not shapes:
        raise MelodriveError(f"{path} holds no matrix of samples", "Choose another file")
    if named in shapes:
        return named
    sizes = {name: math.prod(shape) for name, shape in shapes.items()}
    largest = max(sizes, key=sizes.__getitem__)
    # Beside a matrix, a vector is its times or its labels.
    vectors = {name for name in sizes if sizes[name] == max(shapes[name])}
    rivals = sizes.keys() - {largest} - (set() if largest in vectors else vectors)
    if not named and all(_CLEAR_LEAD * sizes[name] <= sizes[largest] for name in rivals):
        return largest
    listing = ", ".join(f"{name} ({'x'.join(map(str, shapes[name]))})" for name in [*shapes][:12])
    raise MelodriveError(
        f"{path} has no matrix {named!r}" if named else f"{path} holds several matrices",
        f"Pass --variable with one of: {printable(listing)}",
    )


def _rate_hz(path: Path, loaded: Mapping[str, Any], options: ReadOptions) -> float:
    stated = {
        float(value)
        for name, value in loaded.items()
        if _RATE.fullmatch(name) and not isinstance(value, list) and _is_number(np.asarray(value))
    }
    if rate_hz := stated.pop() if len(stated) == 1 else options.rate_hz:
        return rate_hz
    raise MelodriveError(f"{path} does not state its sample rate", "Pass --rate HZ")


def _labels(rows: Any, loaded: Mapping[str, Any]) -> list[str]:
    labels = [""] * len(rows)
    for name, value in loaded.items():
        is_list = isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim == 1)
        if _LABELS.fullmatch(name) and is_list and len(value) == len(rows):
            labels = [each if isinstance(each, str) else "" for each in value]
    return labels


def _check_elements(path: Path) -> None:
    size = path.stat().st_size
    with path.open("rb") as file, progress(f"Checking {path}", size) as report:
        # Version 7.3 is HDF5.
        if not (order := _BYTE_ORDERS.get(file.read(_HEADER_BYTES)[-4:])):
            return
        for kind, length in _elements(file, order, size):
            if kind == _COMPRESSED:
                for unpacked_bytes in _unpack(file, length):
                    limits.check_size(path, 1, unpacked_bytes / 8)
                    report(file.tell())
            elif kind == _MATRIX:
                _check_matrix(file, order, length)


def _elements(file: BinaryIO, order: str, end: int) -> Iterator[tuple[int, int]]:
    """Yield each element's type and length, with the file at its content."""
    while (at := file.tell()) + _TAG_BYTES <= end:
        kind, length = struct.unpack(f"{order}II", file.read(_TAG_BYTES))
        # Up to four bytes are packed into the tag itself.
        if kind >> 16:
            kind, length = kind & 0xFFFF, 0
        if at + _TAG_BYTES + length > end or kind not in {*_PLAIN_TYPES, _MATRIX, _COMPRESSED}:
            raise ValueError(f"it is cut or damaged in the element at byte {at}")
        yield kind, length
        file.seek(at + _TAG_BYTES + length + (0 if kind == _COMPRESSED else -length % 8))


def _check_matrix(file: BinaryIO, order: str, matrix_bytes: int) -> None:
    at, flags, cells, kinds = file.tell(), 0, 0, list[int]()
    for kind, length in _elements(file, order, at + matrix_bytes):
        if kind == _MATRIX:
            _check_matrix(file, order, length)
        elif not kinds:
            (flags,) = struct.unpack(f"{order}I", file.read(4))
        elif len(kinds) == 1 and flags & 0xFF in _CONTAINERS:
            cells = math.prod(struct.unpack(f"{order}{length // 4}I", file.read(length)))
        kinds.append(kind)
    # Flags, shape and name come before the values.
    parts = 4 + bool(flags & _COMPLEX_FLAG) + 2 * (flags & 0xFF == _SPARSE)
    is_plain = len(kinds) >= parts and _PLAIN_TYPES.issuperset(kinds)
    if cells > matrix_bytes or (flags & 0xFF in _PLAIN_CLASSES and not is_plain):
        raise ValueError(f"the array at byte {at} is damaged")


def _unpack(file: BinaryIO, length: int) -> Iterator[int]:
    """Yield how many bytes have come out. zlib raises if their checksum is wrong."""
    unpacker, unpacked_bytes = zlib.decompressobj(), 0
    for done in range(0, length, _BLOCK_BYTES):
        unpacked_bytes += len(unpacker.decompress(file.read(min(_BLOCK_BYTES, length - done))))
        yield unpacked_bytes
