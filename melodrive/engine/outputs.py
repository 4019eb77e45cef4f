"""Where a session's results go."""

import os
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import structlog

from melodrive.errors import MelodriveError, incomplete
from melodrive.files import targets
from melodrive.files.session_folder import layout
from melodrive.settings import Settings
from melodrive.storage.event_log import STANDARD_OUTPUT
from melodrive.support.systems import needs_posix

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Outputs:
    #: "auto", "none", a WAV file or a sound output's name.
    audio: str = "none"
    #: A file for the event log, or "-".
    events: str | None = None
    #: Whether to keep a session folder, and where if not in the user's data folder.
    record: bool = False
    folder: Path | None = None
    lsl: bool = False
    #: With no sound card, wait for one instead of writing a WAV.
    waits_for_sound: bool = False
    #: Replace files of other kinds too.
    force: bool = False
    #: Inputs that the session cannot know of, such as the settings file.
    spared: tuple[Path, ...] = ()

    @property
    def events_are_the_folders_own(self) -> bool:
        """The recorder writes that file already."""
        if not (self.events and self.folder and self.record):
            return False
        return Path(self.events).resolve() == (self.folder / layout.EVENTS).resolve()

    def check_system(self, settings: Settings) -> None:
        """Refuse an output that this operating system cannot have."""
        if self.audio != "none":
            needs_posix("Sound")
        if settings.upload:
            needs_posix("Uploading")

    def check(self, inputs: Iterable[Path]) -> None:
        """Refuse to write over an input, a file of another kind, or another output."""
        inputs = [*inputs, *self.spared]
        files: list[tuple[str, targets.Kind]] = []
        taken: set[str] = set()
        if self.wav:
            files.append((self.wav, targets.WAV))
        if self.events and self.events != STANDARD_OUTPUT and not self.events_are_the_folders_own:
            files.append((self.events, targets.EVENT_LOG))
        if self.folder and self.record:
            # Sound that was sent to a WAV file is not written to the folder as well.
            names = (name for name in layout.FILES if not (self.wav and name == layout.AUDIO))
            taken = {os.path.realpath(self.folder / name) for name in names}
        for target, kind in files:
            targets.check_output(Path(target), kind, inputs, force=self.force)
            if (real := os.path.realpath(target)) in taken:
                raise MelodriveError(f"Two outputs would go to {target}", "Choose another file")
            taken.add(real)

    @property
    def wav(self) -> str | None:
        return self.audio if self.audio.lower().endswith(".wav") else None


@contextmanager
def forgiven(live: bool) -> Iterator[None]:
    """A live session was for the listener, and took place; a replay was for its files."""
    try:
        yield
    except MelodriveError as error:
        if not live:
            raise
        log.warning(error.cause, remedy=error.remedy)


async def close_file(close: Callable[[], Awaitable[OSError | None]], name: str, live: bool) -> None:
    with forgiven(live):
        if failure := await close():
            raise incomplete(name, failure)
