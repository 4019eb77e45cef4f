"""What the listener asks for while a session runs, and the log of what they did to its sound."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from melodrive.events import Event, LoudnessChanged, SceneChanged
from melodrive.session.messages import Message


@dataclass(slots=True)
class Controls:
    #: It takes effect at the end of a second, and never within a calibration.
    is_paused: bool = False
    markers: list[str] = field(default_factory=list)
    #: A new length for the whole training. It is taken at the end of a second.
    duration_s: float | None = None
    loudness: float = 1.0
    #: In place of the one that the session began with.
    scene: str | None = None
    #: A study's length and scene are not the listener's to change.
    is_in_study: bool = False


class SoundChanges:
    """A stage. It tells of each change of scene or loudness: a listener's, or a recorded one's."""

    wants = (Event,)

    def __init__(
        self, controls: Controls, recorded: Iterable[LoudnessChanged | SceneChanged] = ()
    ) -> None:
        self._controls, self._recorded = controls, deque(recorded)
        self._t, self._loudness = 0.0, 1.0
        self._scene: str | None = None

    def handle(self, message: Message) -> Iterator[Message]:
        if isinstance(message, Event):
            yield from self._asked_for()
            self._t = max(self._t, message.t)
            while self._recorded and self._recorded[0].t <= round(self._t, 6):
                yield self._recorded.popleft()
        yield message

    def _asked_for(self) -> Iterator[Event]:
        loudness, scene = self._controls.loudness, self._controls.scene
        if loudness != self._loudness:
            self._loudness = loudness
            yield LoudnessChanged(self._t, loudness)
        if scene and scene != self._scene:
            self._scene = scene
            yield SceneChanged(self._t, scene)
