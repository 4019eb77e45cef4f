"""A recording as the library hands it out: with its session's log, and a way into MNE."""

from dataclasses import fields
from functools import cached_property, wraps
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from melodrive.files.common.mne_raw import to_raw
from melodrive.files.session_folder.saved import SavedSession, load_session, logged_records
from melodrive.inputs import recording as plain
from melodrive.packets import Samples

# Release 0.1 had no `lengths_s` and `sound_changes` after its tenth argument.
_COMMON_ARGUMENTS = 10
_LATER_ARGUMENTS_OF_0_1 = ("calibration_starts_s", "unit", "unit_assumed", "folder")


class Recording(plain.Recording):
    """EEG in memory, as `melodrive.read` returns it.

    Args:
        rate_hz: Samples a second.
        channels: The electrodes' names.
        samples_uv: Channels x samples, in microvolts; NaN where a sample is missing.
        markers: Each has its `sample` and its `text`.
        started: When it began, if the file says.

    Programs may also rely on `duration_s`, `feedback`, `events` and `to_mne`. The rest serves
    melodrive itself, and may change.

    Example:
        raw = melodrive.read("recording.edf").to_mne()
    """

    # Type checkers see the plain fields, in today's order.
    if not TYPE_CHECKING:

        @wraps(plain.Recording.__init__)
        def __init__(self, *arguments: Any, **keywords: Any) -> None:
            common, later = arguments[:_COMMON_ARGUMENTS], arguments[_COMMON_ARGUMENTS:]
            if later and isinstance(later[0], Real):
                by_name = dict(zip(_LATER_ARGUMENTS_OF_0_1, later, strict=False))
                super().__init__(*common, **by_name, **keywords)
            else:
                super().__init__(*arguments, **keywords)

    @classmethod
    def _of(cls, recording: plain.Recording) -> Self:
        return cls(**{each.name: getattr(recording, each.name) for each in fields(recording)})

    @cached_property
    def events(self) -> list[dict[str, Any]]:
        """The lines of a session's event log, read on first use. Other files have none."""
        return [dict(each) for each in logged_records(self.folder)] if self.folder else []

    @cached_property
    def feedback(self) -> dict[str, Samples]:
        """A session's `t`, `index` and `volume` as columns, read on first use."""
        saved = load_session(self.folder) if self.folder else SavedSession({}, {}, {}, ())
        return {key: np.array(column, float) for key, column in saved.feedback.items()}

    def to_mne(self) -> Any:
        """A copy as an `mne.io.RawArray` in volts, with losses bridged and marked BAD_loss."""
        return to_raw(self)
