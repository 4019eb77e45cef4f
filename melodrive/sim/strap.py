"""A simulated heart-rate strap."""

from bisect import bisect_right
from typing import ClassVar, Literal

from melodrive.headsets import heart_rate
from melodrive.headsets.heart_rate import Measurement
from melodrive.sim.firmware import Attribute, Gadget
from melodrive.sim.heart import Heart, NaturalHeart
from melodrive.sim.peripheral import Peripheral

# With no beat for this long, it reports that it has no contact.
_LONGEST_BEAT_S = 3.0
# What its fields can hold.
_MOST_BPM, _LONGEST_RR_S = 255, 63.0
# How long a fast simulation keeps to real time for a receiver to connect.
_CONNECTING_S = 5.0


class Strap(Gadget):
    address = "F0:4D:45:4C:4F:80"
    advertised_service = heart_rate.SERVICE

    #: Some straps refuse a subscription until bonded. Others accept it, and stay silent.
    until_bonded: ClassVar[Literal["works", "refuses", "silent"]] = "works"

    def __init__(
        self, name: str, away: list[tuple[float, float]], heart: Heart | None = None
    ) -> None:
        """It answers to the given name, and is out of range over each span of `away`."""
        super().__init__()
        # An advertisement has room for no more.
        self.name = name.encode()[:20].decode(errors="ignore")
        self._away = away
        self._is_away = False
        self._heart = heart or NaturalHeart()
        # The beats of a recorded wave take a while to find, which must not hold up the signal.
        self._heart.beats_until(0.0)
        self._notified_t = self._appeared_t = 0.0

    def attributes(self) -> list[Attribute]:
        refuses = self.until_bonded == "refuses"
        return [
            Attribute(heart_rate.SERVICE, heart_rate.MEASUREMENT, notifies=True, needs_bond=refuses)
        ]

    def awaits_receiver(self) -> bool:
        """Whether it has just come in range, and nobody listens yet."""
        is_new = self._notified_t < self._appeared_t + _CONNECTING_S
        return is_new and not self._is_away and not self.subscribed

    async def keep_time(self, peripheral: Peripheral, t: float) -> None:
        """Do whatever is due by this time of the signal."""
        if any(start <= t < end for start, end in self._away) != self._is_away:
            self._is_away, self._appeared_t = not self._is_away, t
            await (peripheral.vanish() if self._is_away else peripheral.appear())
        if t < self._notified_t + 1:
            return
        measurement, self._notified_t = self._measure(self._notified_t, t), t
        if self.is_encrypted or self.until_bonded == "works":
            await peripheral.send([(heart_rate.MEASUREMENT, bytes(measurement))])

    def _measure(self, since_t: float, t: float) -> Measurement:
        beats_t = self._heart.beats_until(t)
        first, end = bisect_right(beats_t, since_t), bisect_right(beats_t, t)
        if end < 2 or t - beats_t[end - 1] > _LONGEST_BEAT_S:
            return Measurement(0, contact=False)
        lengths_s = (beats_t[at] - beats_t[at - 1] for at in range(max(first, 1), end))
        rr_ms = tuple(1000 * each for each in lengths_s if each < _LONGEST_RR_S)
        rate_bpm = round(60 / (beats_t[end - 1] - beats_t[end - 2]))
        return Measurement(min(rate_bpm, _MOST_BPM), rr_ms, contact=True)
