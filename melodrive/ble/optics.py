"""Puts a pulse sensor's frames on the EEG's clock, and counts what is missing between them."""

from melodrive.headsets.codec import OpticsFrame
from melodrive.packets import Optics

# A counter that is further than this from where the EEG has come has begun anew.
_MARGIN_S = 3.0
# The sensor has a clock of its own: in captures of Athenas it gains up to 0.2 % on the EEG.
# Both come in bursts, so only a lead that lasts is made up for, and so gently that no interval
# between two beats changes by more than this share.
_MOST_SLEW = 0.004
_TOLERATED_LEAD_S = 0.06
_LEAD_MEMORY_S = 10.0


class OpticsTimeline:
    def __init__(self) -> None:
        #: Where the next sample belongs, in seconds of the EEG. None until there has been one.
        self.next_t: float | None = None
        self._counter: int | None = None
        self._lead_s = 0.0

    def interrupt(self) -> None:
        """The stream has broken off, so its next counter says nothing of what was lost."""
        self._counter = None

    def place(self, frame: OpticsFrame, eeg_t: float) -> Optics | None:
        """Return the frame as a message, or None if its place has been passed already.

        `eeg_t` is how far the EEG had come when the frame arrived.
        """
        length_s = len(frame.wave) / frame.rate_hz
        due_t = max(0.0, eeg_t - length_s)
        if self.next_t is None:
            t, lost = due_t, 0
        else:
            lost = self._samples_lost_before(frame, due_t - self.next_t)
            if lost < 0:
                return None
            t = self.next_t + lost / frame.rate_hz
        self._counter = frame.counter + frame.steps - 1
        self._lead_s += (t - due_t - self._lead_s) * length_s / _LEAD_MEMORY_S
        self.next_t = t + length_s
        if abs(self._lead_s) > _TOLERATED_LEAD_S:
            self.next_t += length_s * (-_MOST_SLEW if self._lead_s > 0 else _MOST_SLEW)
        return Optics(t, frame.rate_hz, frame.wave, lost)

    def _samples_lost_before(self, frame: OpticsFrame, overdue_s: float) -> int:
        """Negative for a repeat or a latecomer."""
        by_eeg = overdue_s * frame.rate_hz
        if self._counter is not None:
            per_step = len(frame.wave) // frame.steps
            skipped = frame.counter - self._counter - 1
            wraps = round((by_eeg / per_step - skipped) / frame.counter_modulus)
            lost = per_step * (skipped + wraps * frame.counter_modulus)
            if abs(lost - by_eeg) <= _MARGIN_S * frame.rate_hz:
                return lost
        # Never none: no interval between beats may be measured across the break.
        return max(1, round(by_eeg))
