"""A guide: words over the training, from a spoken track or from one of the shipped scripts."""

from collections import deque
from collections.abc import Iterator, Sequence

from melodrive.audio.commands import Command, SetGuide
from melodrive.audio.sounds import Sound
from melodrive.events import BlockBegan, PhaseChanged
from melodrive.session.messages import Message, Prompt, Trained
from melodrive.session.music import Follow
from melodrive.session.programs.block_kinds import Kind

# The water has come in by then.
_FIRST_S = 12
# Time for a sentence, and for some silence after it.
_LEAST_GAP_S = 15
# A sitting with no end is guided for this long.
_OPEN_SPAN_S = 1200


class ScriptCommands:
    """Spreads sentences evenly over the training, whatever length that is given meanwhile."""

    def __init__(self, usual: Follow, sentences: Sequence[str]) -> None:
        self._usual, self._count, self._unsaid = usual, len(sentences), deque(sentences)
        self._free_at_s = _FIRST_S

    def follow(self, message: Message) -> Iterator[Command | Prompt]:
        yield from self._usual(message)
        if not (isinstance(message, Trained) and self._unsaid):
            return
        done_s = message.done_s
        length_s = max(_OPEN_SPAN_S, done_s) if message.left_s is None else done_s + message.left_s
        has_room = message.left_s is None or message.left_s >= _LEAST_GAP_S
        due_s = length_s * (self._count - len(self._unsaid)) / self._count
        if has_room and done_s >= max(due_s, self._free_at_s):
            self._free_at_s = done_s + _LEAST_GAP_S
            yield Prompt(message.t, self._unsaid.popleft())


class TrackCommands:
    """Keeps a track at the time trained, so whatever stops the training's clock holds it too."""

    def __init__(self, usual: Follow, track: Sound) -> None:
        self._usual, self._track = usual, track

    def follow(self, message: Message) -> Iterator[Command | Prompt]:
        match message:
            case Trained(t=t, done_s=done_s):
                # Each second, so that a player that has been replaced takes it up again.
                yield SetGuide(t, self._track, done_s - 1)
            case BlockBegan(kind=Kind.TRAINING):
                pass
            case BlockBegan(t=t) | PhaseChanged(t=t):
                yield SetGuide(t, None)
        yield from self._usual(message)
