"""FIF, MNE's own format."""

from pathlib import Path

from melodrive.files.common.library_errors import guarded
from melodrive.files.common.mne_raw import from_raw, typed_eeg
from melodrive.inputs.recording import ReadOptions, Recording
from melodrive.support.extras import needs_extra

# The kind and the type of the tag that identifies a file.
_FIF_MAGIC = bytes.fromhex("00000064 0000001f")


def is_fif(_path: Path, head: bytes) -> bool:
    return head.startswith(_FIF_MAGIC)


def read_fif(path: Path, options: ReadOptions) -> Recording:
    with needs_extra("files"):
        from mne.io import read_raw_fif

    with guarded(path, "a continuous FIF recording"), path.open("rb") as file:
        # MNE fails on a name with no ending, and reads on demand only by name.
        raw = read_raw_fif(
            path if path.suffix else file,
            preload=not path.suffix,
            allow_maxshield="yes",
            on_split_missing="warn",
            verbose="warning",
        )
        return from_raw(path, raw, typed_eeg(raw, "V"), options)
