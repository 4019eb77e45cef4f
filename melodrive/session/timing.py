"""What the conductor must know of its source's time, and of when a sitting waits or gives up."""

from collections.abc import Sequence
from dataclasses import dataclass

Spans = Sequence[tuple[float, float]]


@dataclass(frozen=True, slots=True)
class Timing:
    #: A live source cannot wait for its reader, and its wearer needs time to settle.
    live: bool
    #: The length of a recording.
    length_s: float | None = None
    #: From when to when a recorded session was fitting, or tried in vain to calibrate.
    fitting_spans_s: Spans = ()
    #: And when it was paused.
    pause_spans_s: Spans = ()
    #: And when its listener asked for another length, and for which.
    lengths_s: Spans = ()
    #: Whether a live session begins with a fitting, and ends when nobody wears the headset.
    needs_contact: bool = True
    #: Whether it ends for that even once its training has begun.
    minds_absence: bool = True
    #: The fitting lasts at least this long, for words that are said in it.
    least_fitting_s: float = 0.0
    #: Whether a long gap is followed by a new fitting and calibration.
    refits: bool = False

    def was_fitting_at(self, t: float) -> bool:
        return _is_within(self.fitting_spans_s, t)

    def was_paused_at(self, t: float) -> bool:
        return _is_within(self.pause_spans_s, t)

    def length_asked_at(self, t: float) -> float | None:
        return next((length_s for at, length_s in self.lengths_s if round(at) == round(t)), None)


def _is_within(spans_s: Spans, t: float) -> bool:
    return any(round(start) <= round(t) < round(end) for start, end in spans_s)
