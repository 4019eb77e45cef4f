"""A sitting for bed: its music dwindles, and nothing in it can wake the listener."""

import dataclasses
from collections.abc import Iterator

from melodrive.audio.commands import Command, Dwindle, PlayCue, PlayPulse
from melodrive.dsp.quality.grades import Reason
from melodrive.events import Link, Phase, PhaseChanged, Quality, Summary, Verdict
from melodrive.session.messages import Advice, Message, Prompt, Trained
from melodrive.session.music import Follow

# The last five minutes, or the last third of a shorter training.
_LONGEST_FADE_S, _FADE_SHARE = 300, 1 / 3
_STEP_S = 1.0
# If the signal returns, or the sitting is made longer, the music comes back this slowly.
_MOST_RISE_A_STEP = 0.02


class BedtimeCommands:
    def __init__(self, usual: Follow, absence_timeout_s: float) -> None:
        self._usual = usual
        # The session ends if the link stays away, and by then there is nothing to cut off.
        self._lost_fade_s = 0.9 * absence_timeout_s
        self._is_hushed = False
        self._left = 1.0
        self._is_away = False

    def follow(self, message: Message) -> Iterator[Command | Prompt]:
        for command in self._usual(message):
            is_cue = isinstance(command, PlayCue | PlayPulse) or isinstance(message, Advice)
            # A lost link would bring the water up.
            if not (self._is_hushed and (is_cue or isinstance(message, Link))):
                yield command
        match message:
            case PhaseChanged(name=Phase.SESSION):
                self._is_hushed = True
            case Link(t=t, state="lost") if self._is_hushed:
                self._is_away = True
                yield Dwindle(t, 0, self._lost_fade_s)
            case Quality(reasons=reasons) if self._is_away:
                # These seconds are told of afterwards, when the music has already faded by them.
                self._is_away = set(reasons) == {Reason.GAP}
                self._left = max(0.0, self._left - 1 / self._lost_fade_s)
            case Trained() if not self._is_away:
                yield from self._dwindle(message)

    def _dwindle(self, trained: Trained) -> Iterator[Dwindle]:
        due = 1.0
        if trained.left_s is not None:
            fade_s = min(_LONGEST_FADE_S, _FADE_SHARE * (trained.done_s + trained.left_s))
            # Each glide ends a step later, and the last must end before the session does.
            due = min(1.0, max(0.0, (trained.left_s - 2 * _STEP_S) / fade_s))
        if (left := min(due, self._left + _MOST_RISE_A_STEP)) != self._left:
            self._left = left
            yield Dwindle(trained.t, left, _STEP_S)


class NoVerdict:
    """Alpha fades with sleep and with tension alike, so a bedtime summary has no verdict."""

    wants = (Summary,)

    def handle(self, message: Message) -> Iterator[Message]:
        if isinstance(message, Summary):
            message = dataclasses.replace(message, bedtime=True, verdict=Verdict.UNKNOWN)
        yield message
