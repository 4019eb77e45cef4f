"""Whose clock a sender's timestamps are on."""

import math
from collections.abc import Sequence

from melodrive.inputs.arrivals import CLOCK_ERROR

# How long before its arrival a sample can have been stamped, if the two clocks are one.
_DELAYS_S = (-0.05, 2.0)


class SenderClock:
    def __init__(self) -> None:
        #: Added to a stamp, it gives the time on the clock of the arrivals.
        self.offset_s = 0.0
        self._least_lead_s = math.inf
        self._latest_s: float | None = None

    def observe(self, stamp_s: float, arrival_s: float, known_offsets_s: Sequence[float]) -> None:
        """The known offsets are of the clocks that senders use, such as LSL's and Unix time.

        On any other clock, the stamp that arrived soonest is taken to have had no delay.
        """
        since_s = 0.0 if self._latest_s is None else arrival_s - self._latest_s
        lead_s, self._latest_s = arrival_s - stamp_s, arrival_s
        # A lead that is far longer than ever means that the sender's clock was set back.
        if lead_s > self._least_lead_s + 10 * _DELAYS_S[1]:
            self._least_lead_s = lead_s
        self._least_lead_s = min(self._least_lead_s + CLOCK_ERROR * since_s, lead_s)
        fitting_s = (
            x for x in known_offsets_s if _DELAYS_S[0] <= self._least_lead_s - x <= _DELAYS_S[1]
        )
        self.offset_s = next(fitting_s, self._least_lead_s)
