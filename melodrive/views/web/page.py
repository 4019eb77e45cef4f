"""The page's side of a session: a sink that only takes notes, and the frames made from them."""

import asyncio
import json
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from melodrive.engine.session import Session
from melodrive.errors import MelodriveError
from melodrive.events import Artifact, BandPowers, Marker, Phase, Summary
from melodrive.indices.interface import Chunk
from melodrive.packets import StreamInfo
from melodrive.session.actors import Sink
from melodrive.session.conductor import Controls
from melodrive.session.messages import Message
from melodrive.storage.choices import Choices
from melodrive.support.documents import parse_json
from melodrive.views.breathing import Breathing
from melodrive.views.state import SessionState
from melodrive.views.terminal.narration import outcome
from melodrive.views.web import words
from melodrive.views.web.menus import Menus
from melodrive.views.web.sound import Sound
from melodrive.views.web.traces import Traces

# Between two frames; more would only come from a simulation that runs too fast to watch.
_MOST_BLOCKS, _MOST_MARKS = 512, 32
_LONGEST_MARKER = 80


class Desk(Protocol):
    """What the service does for its owner between sessions."""

    def describe(self) -> dict[str, Any]:
        """The frame's `title`, `hint`, `action` and `desk`."""

    def notices(self) -> list[str]: ...

    def obey(self, command: str, value: object) -> None: ...


class Page:
    def __init__(self, menus: Menus | None = None, desk: Desk | None = None) -> None:
        """Without a desk there is one session only."""
        self.wants: tuple[type, ...] = (*SessionState.FOLLOWS, Chunk)
        self.menus = menus or Menus(Choices())
        self.sound = Sound(self.menus, has_next_session=desk is not None)
        #: The signal is kept only while a browser is there to draw it.
        self.is_watched = False
        #: The last session's result in words, and its folder if that is worth a report.
        self.outcome: list[str] = []
        self.reported_folder: Path | None = None
        self._desk = desk
        self._sessions = self._markers = 0
        self._stop, self._controls = asyncio.Event(), Controls()
        self._state: SessionState | None = None
        self._bands: BandPowers | None = None
        self._traces: Traces | None = None
        self._blocks: deque[Chunk] = deque(maxlen=_MOST_BLOCKS)
        self._marks: deque[dict[str, Any]] = deque(maxlen=_MOST_MARKS)

    @contextmanager
    def showing_session(self, stop: asyncio.Event) -> Iterator[None]:
        self._sessions, self._markers = self._sessions + 1, 0
        self._state, self._stop = SessionState(), stop
        self.outcome, self.reported_folder, self._traces, self._bands = [], None, None, None
        try:
            yield
        except MelodriveError as error:
            self.outcome = [f"{error.cause}.", f"{error.remedy}."]
            raise
        finally:
            self._state = None
            self._blocks.clear()
            self._marks.clear()
            self.sound.attach(None)

    async def show(self, session: Session, sinks: Sequence[Sink]) -> Summary:
        """Run a session on the page, within `showing_session`."""
        reads_eeg = session.method.reads_eeg
        if not reads_eeg:
            self.lead_breath()
        # These take time to find, and only a page that is served can show them.
        findings = (Artifact, BandPowers) if session.settings.web and reads_eeg else ()
        self.wants, self._controls = (*SessionState.FOLLOWS, Chunk, *findings), session.controls
        attach = partial(self.sound.attach, output=session.outputs.audio)
        summary = await session.run(self._stop, [*sinks, self], attach)
        self.reported_folder = session.folder if summary.feedback_s or summary.pace else None
        return summary

    def lead_breath(self) -> None:
        """Show the breath and the heart in place of the EEG, for the rest of this session."""
        if self._state:
            self._state.breathing = Breathing()

    async def watch_output(self) -> None:
        await self.sound.watch_output(lambda: self.is_watched)

    async def handle(self, batch: Sequence[Message]) -> None:
        if (state := self._state) is None:
            return
        for message in batch:
            state.follow(message)
            match message:
                case StreamInfo() if not state.breathing:
                    self._traces = Traces(state.rate_hz, state.traced_rows)
                case Summary():
                    self.outcome = outcome(message)
                case BandPowers():
                    self._bands = message
                case Chunk() if self.is_watched:
                    self._blocks.append(message)
                case Artifact() if self.is_watched:
                    self._marks.append({"t": message.onset, "channel": message.channel})
                case Marker(sample=sample, text=text) if self.is_watched:
                    mark = {"t": sample / state.rate_hz, "text": text[:_LONGEST_MARKER]}
                    self._marks.append(mark)

    def next_frame(self) -> str:
        """How things stand, and the signal since the last frame, as JSON."""
        traces, blocks, marks = self._traces, list(self._blocks), list(self._marks)
        self._blocks.clear()
        self._marks.clear()
        if self._state:
            heading = words.describe(self._state, self._bands)
        else:
            heading = self._desk.describe() if self._desk else words.FINISHED
        notices = [*(self._desk.notices() if self._desk else ()), self.menus.fault]
        frame = {"live": None, "desk": None, **heading} | {
            "session": self._sessions,
            "notices": list(filter(None, notices)),
            "outcome": self.outcome,
            "has_report": self.reported_folder is not None,
            "menus": self.menus.describe(),
            "sound": self.sound.describe(),
            "stretches": [s for block in blocks for s in traces.follow(block)] if traces else [],
            "marks": marks,
        }
        return json.dumps(frame, separators=(",", ":"))

    def obey(self, text: str) -> None:
        """Carry out a browser's command, and ignore anything that is not one."""
        try:
            command = parse_json(text, "The command")
        except (MelodriveError, ValueError):
            return
        match command:
            case {"do": "scene", "value": str(key)}:
                self.sound.choose_scene(key)
            case {"do": "loudness", "value": int(share) | float(share)} if 0 <= share <= 1:
                self.sound.set_loudness(float(share))
            case {"do": "level"}:
                self.sound.mend_level()
            case {"do": str(name)} if self._state:
                self._steer(name, self._state)
            case {"do": "program" | "length" | "difficulty" | "output" as menu, "value": str(key)}:
                self.menus.choose(menu, key)
            case {"do": str(name)} if self._desk:
                self._desk.obey(name, command.get("value"))

    def _steer(self, command: str, state: SessionState) -> None:
        if command == "stop":
            self._stop.set()
        elif command in ("pause", "resume") and state.phase is Phase.SESSION:
            self._controls.is_paused = command == "pause"
        elif command == "mark" and len(self._controls.markers) < _MOST_MARKS:
            self._markers += 1
            self._controls.markers.append(f"Mark {self._markers}")
