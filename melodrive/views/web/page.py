"""The page's side of a session: a consumer that only takes notes, and the frames made from them."""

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
from melodrive.session.actors import Consumer
from melodrive.session.controls import Controls
from melodrive.session.messages import Message
from melodrive.storage.choices import Choices
from melodrive.storage.space import space_warning
from melodrive.support.documents import parse_json
from melodrive.views.breathing import Breathing
from melodrive.views.state import SessionState
from melodrive.views.web import options, words
from melodrive.views.web.menus import Menus, training_s
from melodrive.views.web.sound import Sound
from melodrive.views.web.traces import Traces

# Between two frames; more would only come from a simulation that runs too fast to watch.
_MOST_BLOCKS, _MOST_MARKS = 512, 32
_LONGEST_MARKER = 80
_MENUS = ("program", "length", "bell", "difficulty", "aim", "output")


class Desk(Protocol):
    """What the service does for its owner between sessions."""

    def describe(self) -> dict[str, Any]:
        """The frame's `title`, `hint`, `action` and `desk`."""

    def notices(self) -> list[str]: ...

    def obey(self, command: str, value: object) -> None: ...


class Box(Protocol):
    """What the service does to the machine that it runs on, at any time."""

    def describe(self) -> dict[str, Any]:
        """The frame's `box`, and any other keys that it overrules."""

    def obey(self, value: str) -> None: ...

    async def bug_report(self) -> str: ...


class Page:
    #: The traces are drawn more than a second late in any case.
    batched_kinds = (Chunk,)

    def __init__(
        self, menus: Menus | None = None, desk: Desk | None = None, box: Box | None = None
    ) -> None:
        """Without a desk there is one session only."""
        self.box = box
        #: How the making of room goes, and why a backup failed.
        self.storage_note = self.backup_note = ""
        self.wants: tuple[type, ...] = (*SessionState.FOLLOWS, Chunk)
        self.menus = menus or Menus(Choices())
        self.sound = Sound(self.menus, has_next_session=desk is not None)
        #: The signal is kept only while a browser is there to draw it.
        self.is_watched = False
        #: The last session's result in plain words, and the figures behind them.
        self.outcome: list[str] = []
        self.details: list[str] = []
        #: Its folder, if that is worth a report.
        self.reported_folder: Path | None = None
        #: Goes up whenever the past sessions change, so that every browser lists them anew.
        self.history_revision = 0
        self._sitter_id = self.menus.person.id
        #: How long the training was to last, if that can be changed.
        self._planned_s = 0.0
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
        self.details, self._planned_s, self._sitter_id = [], 0.0, self.menus.person.id
        try:
            yield
        except MelodriveError as error:
            self.outcome = [f"{error.cause}.", f"{error.remedy}."]
            raise
        except Exception:
            self.outcome = ["The session failed.", "Please report this as a bug."]
            raise
        finally:
            self._state = None
            self.history_revision += 1
            self._blocks.clear()
            self._marks.clear()
            self.sound.attach(None)

    async def show(self, session: Session, consumers: Sequence[Consumer]) -> Summary:
        """Run a session on the page, within `showing_session`."""
        await self.sound.preview.end()
        if self._state:
            self._state.is_bedtime = session.program.bedtime
        self._planned_s = training_s(session.program)
        reads_eeg = session.method.reads_eeg
        if not reads_eeg:
            self.lead_breath()
        # These take time to find, and only a page that is served can show them.
        findings = (Artifact, BandPowers) if session.settings.web and reads_eeg else ()
        self.wants, self._controls = (*SessionState.FOLLOWS, Chunk, *findings), session.controls
        self.sound.report_to(session.controls)
        attach = partial(self.sound.attach, output=session.outputs.audio)
        summary = await session.run(self._stop, [*consumers, self], attach)
        self.reported_folder = session.folder if summary.feedback_s or summary.pace else None
        return summary

    def lead_breath(self) -> None:
        """Show the breath and the heart in place of the EEG, for the rest of this session."""
        if self._state:
            self._state.breathing = Breathing()

    async def handle(self, batch: Sequence[Message]) -> None:
        if (state := self._state) is None:
            return
        for message in batch:
            state.follow(message)
            match message:
                case StreamInfo() if not state.breathing:
                    self._traces = Traces(state.rate_hz, state.traced_rows)
                case Summary():
                    self.outcome, self.details = words.outcome(message)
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
        frame = {"live": None, "desk": None, "box": None, **heading} | {
            "session": self._sessions,
            "is_service": self._desk is not None,
            "notices": list(filter(None, notices)),
            **self._last_session(),
            "history_revision": self.history_revision,
            "people": {
                "options": [{"key": each.id, "title": each.title} for each in self.menus.everyone],
                "chosen": self.menus.person.id,
            },
            "weekly_aim_minutes": self.menus.choices.weekly_aim_minutes,
            "length": self._length_menu(),
            "menus": self.menus.describe(),
            "sound": self.sound.describe(),
            "stretches": [s for block in blocks for s in traces.follow(block)] if traces else [],
            "marks": marks,
        }
        if self.box:
            self._add_box(frame, self.box)
        return json.dumps(frame, separators=(",", ":"))

    def _add_box(self, frame: dict[str, Any], box: Box) -> None:
        frame |= box.describe()
        warning = space_warning()
        frame["box"] |= {
            "lacks_room": bool(warning),
            "storage_note": self.storage_note,
            "backup_note": self.backup_note,
        }
        if warning:
            frame["notices"].append(f"{warning} {words.MAKE_ROOM}")
        frame["hint"] = words.with_way_out(frame["hint"])
        for key in ("notices", "outcome"):
            frame[key] = list(map(words.with_way_out, frame[key]))

    def _last_session(self) -> dict[str, Any]:
        """A result is shown only to the person who sat."""
        is_theirs = self._sitter_id == self.menus.person.id
        folder = self.reported_folder if is_theirs else None
        return {
            "outcome": self.outcome if is_theirs else [],
            "details": self.details if is_theirs else [],
            "has_report": folder is not None,
            "last_session": folder and folder.name,
        }

    def _lengths_s(self) -> dict[str, int]:
        """What the running session can be given. A length that is over would end it by a slip."""
        state = self._state
        if not state or not self._planned_s or state.is_blind:
            return {}
        # Whether it is blind is not known until it connects.
        if state.phase in (Phase.CONNECTING, Phase.DONE):
            return {}
        done_s = state.phase_elapsed_s if state.phase is Phase.SESSION else 0
        return {key: length_s for key, length_s in options.LENGTHS_S.items() if length_s > done_s}

    def _length_menu(self) -> dict[str, Any] | None:
        if not (self._state and (lengths_s := self._lengths_s())):
            return None
        # The conductor takes a wish up with the next second of signal.
        chosen_s = self._controls.duration_s or self._state.duration_s or self._planned_s
        return options.describe(lengths_s, chosen_s, options.length_title)

    def obey(self, text: str) -> None:  # noqa: C901 - a flat table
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
            case {"do": "length", "value": str(key)} if key in self._lengths_s():
                self._controls.duration_s = options.LENGTHS_S[key]
            case {"do": "box", "value": str(key)} if self.box:
                self.box.obey(key)
            case {"do": str(name)} if self._state:
                self._steer(name, self._state)
            case {"do": "preview", "value": True} if self._desk:
                self.sound.preview.start()
            case {"do": "preview", "value": False}:
                self.sound.preview.stop()
            case {"do": str(menu), "value": str(key)} if menu in _MENUS:
                self.menus.choose(menu, key)
            case {"do": str(name)} if self._desk:
                self.sound.preview.stop()
                self._desk.obey(name, command.get("value"))

    def _steer(self, command: str, state: SessionState) -> None:
        if command == "stop":
            self._stop.set()
        elif command in ("pause", "resume") and state.phase is Phase.SESSION:
            self._controls.is_paused = command == "pause"
        elif command == "mark" and len(self._controls.markers) < _MOST_MARKS:
            self._markers += 1
            self._controls.markers.append(f"Mark {self._markers}")
