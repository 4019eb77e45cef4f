"""How a session stands at present, for whatever shows it."""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from melodrive.dsp.quality.grades import ADVICE, Grade, Reason
from melodrive.events import (
    Battery,
    Blind,
    BlockBegan,
    Breath,
    Event,
    Feedback,
    Heart,
    LengthChanged,
    Link,
    Loss,
    Phase,
    PhaseChanged,
    Quality,
)
from melodrive.packets import Optics, StreamInfo
from melodrive.session.fitting import HOW_TO_BREATHE, TRANSIENT_S
from melodrive.session.messages import Advice, Message
from melodrive.session.programs.program import PAUSE, Kind
from melodrive.views.breathing import Breathing

_MOST_CONTACTS = 8
#: By phase, and within the session phase by the kind of block.
_HEADINGS: dict[str, tuple[str, str]] = {
    Phase.CONNECTING: ("Connecting", "Switch the headset on."),
    Phase.FITTING: ("Fitting", "Adjust the headset until every contact is good."),
    Phase.CALIBRATION: ("Calibrating", "Close your eyes and keep still."),
    Phase.DONE: ("Finishing", "The music is fading."),
    Kind.TRAINING: ("In session", "As you relax, the water fades and the music blooms."),
    Kind.REST: ("Resting", "There is nothing to do. Keep your eyes closed."),
    Kind.SPEECH: ("Listening", "Follow the voice."),
    Kind.TASK: ("Puzzles", "Work on each in your head, with your eyes closed."),
    Kind.BREATHING: ("Breathing", "Breathe with the sound, and count your breaths."),
    Kind.SONIFICATION: ("Listening", "You hear your mu rhythm, and a pulse for each artifact."),
    PAUSE: ("Paused", "The clock has stopped, and this time is not scored."),
}
_BREATHING_HEADINGS = _HEADINGS | {
    Phase.FITTING: ("Getting ready", HOW_TO_BREATHE),
    Kind.TRAINING: ("Breathing", "Breathe lightly, and stop if you feel dizzy."),
}
_BEDTIME_HEADINGS = _HEADINGS | {
    Kind.TRAINING: ("In session", "There is nothing to do. The music will fade to silence."),
}
_SIGNAL_LOST = ("Signal lost", "Reconnecting to the headset.")
_SETTLING = "Settling: give it a few seconds"


class Contact(NamedTuple):
    name: str
    #: good, fair, poor or settling.
    level: str
    advice: str


@dataclass(slots=True)
class SessionState:
    FOLLOWS: ClassVar[tuple[type, ...]] = (StreamInfo, Event, Advice, Optics)

    t: float = 0.0
    rate_hz: float = 1.0
    device_name: str | None = None
    channels: tuple[str, ...] = ()
    preferred_channels: tuple[str, ...] = ()
    phase: Phase = Phase.CONNECTING
    phase_began_t: float = 0.0
    phase_length_s: float | None = None
    #: Of the whole training, if the listener has changed it.
    duration_s: float | None = None
    grades: tuple[Grade, ...] = ()
    block: str = Kind.TRAINING
    #: 1 - volume: how far the water has given way to the music. None while the signal is unusable.
    bloom: float | None = None
    connected_t: float | None = None
    samples_lost: int = 0
    battery_percent: float | None = None
    heart: Heart | None = None
    link_is_down: bool = False
    is_blind: bool = False
    is_bedtime: bool = False
    #: Only in a session that leads the breath, and reads no EEG.
    breathing: Breathing | None = None

    @property
    def phase_elapsed_s(self) -> float:
        return self.t - self.phase_began_t

    @property
    def heading(self) -> tuple[str, str]:
        """What is happening, and what to do."""
        if self.link_is_down and self.phase is not Phase.DONE:
            return _SIGNAL_LOST
        headings = _BEDTIME_HEADINGS if self.is_bedtime else _HEADINGS
        if self.breathing:
            headings = _BREATHING_HEADINGS
        return headings[self.block if self.phase is Phase.SESSION else self.phase]

    @property
    def has_feedback(self) -> bool:
        if self.breathing and not self.heart:
            return False
        return self.phase is Phase.SESSION and self.block == Kind.TRAINING and not self.is_blind

    @property
    def pulse_text(self) -> str:
        """Of a session that leads the breath: the pulse, or why there is none."""
        if not self.breathing or self.phase is Phase.CONNECTING:
            return ""
        if self.is_blind:
            # The pulse is withheld, so nothing would tell when the advice had been followed.
            return self.breathing.advice if self.phase is Phase.FITTING else ""
        return self.breathing.pulse_text_at(self.t)

    @property
    def contacts(self) -> list[Contact]:
        """Each electrode's grade; of an amplifier's many, those that drive the feedback."""
        if self.breathing:
            return []
        pairs = list(zip(self.channels, self.grades, strict=False))
        few = len(pairs) <= _MOST_CONTACTS
        return [self._contact(*pair) for pair in pairs if few or pair[0] in self.preferred_channels]

    def _contact(self, name: str, grade: Grade) -> Contact:
        # An amplifier rings when it starts, however well the headset sits.
        is_starting = self.connected_t is not None and self.t - self.connected_t < TRANSIENT_S + 1
        if is_starting and grade.value < 1:
            return Contact(name, "settling", _SETTLING)
        level = "good" if grade.value == 1 else "fair" if grade.value > 0 else "poor"
        return Contact(name, level, ADVICE[grade.reason])

    @property
    def traced_rows(self) -> list[int]:
        """As many channels as a screen can draw; of an amplifier's many, the preferred first."""
        rows = range(0 if self.breathing else len(self.channels))
        ranked = sorted(rows, key=lambda row: self.channels[row] not in self.preferred_channels)
        return sorted(ranked[:_MOST_CONTACTS])

    @property
    def loss_share(self) -> float:
        return self.samples_lost / (self.t * self.rate_hz) if self.t else 0.0

    def follow(self, message: Message) -> None:  # noqa: C901 - a flat table
        if self.breathing:
            self.breathing.follow(message)
        # These are stamped with when they began, and would put the clock back.
        if isinstance(message, Optics | Breath):
            return
        t_before, self.t = self.t, getattr(message, "t", self.t)
        if self.block == PAUSE:
            self.phase_began_t += self.t - t_before
        match message:
            case StreamInfo():
                self.rate_hz, self.channels = message.rate_hz, message.channels
                self.preferred_channels = message.preferred_channels
                self.device_name = message.device_name
            case PhaseChanged():
                self.phase, self.phase_length_s = message.name, message.length_s
                self.phase_began_t = message.t
            case LengthChanged():
                self.duration_s, self.phase_length_s = message.duration_s, message.phase_length_s
            case BlockBegan():
                self.block = message.kind
            case Quality():
                pairs = zip(message.values, message.reasons, strict=True)
                self.grades = tuple(Grade(value, Reason(reason)) for value, reason in pairs)
            case Feedback():
                self.bloom = None if math.isnan(message.index) else 1 - message.volume
            case Blind():
                self.is_blind = True
            case Loss():
                self.samples_lost += message.samples
            case Battery(percent=percent):
                self.battery_percent = percent
            case Heart():
                self.heart = message
            case Link():
                self.link_is_down = message.state == "lost"
                self.connected_t = message.t
