"""What can go wrong with a simulated headset, as given to --faults."""

import dataclasses
import math
from dataclasses import dataclass

from melodrive.errors import MelodriveError

Times = tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Faults:
    """Shares are of frames, times are seconds into the signal.

    docs/contributing/testing.md describes each.
    """

    drop: float = 0.0
    burst: float = 0.0
    duplicate: float = 0.0
    truncate: float = 0.0
    jitter: float = 0.0
    drift: float = 0.0
    outage: float = 2.0
    bootloader: float = 0.0
    refuse: float = 0.0
    wrap: Times = ()
    stall: Times = ()
    disconnect: Times = ()
    forget: Times = ()
    interference: Times = ()
    saturate: Times = ()
    battery: Times = ()
    off: Times = ()
    strap: Times = ()

    @classmethod
    def parse(cls, text: str) -> "Faults":
        """Parse 'drop=0.02,disconnect=40'. A fault that takes a time may be repeated."""
        faults = cls()
        for item in filter(None, (item.strip() for item in text.split(","))):
            name, _, number = (part.strip() for part in item.partition("="))
            value = _checked(name, number)
            present = getattr(faults, name)
            given = (*present, value) if isinstance(present, tuple) else value
            faults = dataclasses.replace(faults, **{name: given})  # type: ignore[arg-type]
        return faults

    def schedule(self) -> list[tuple[float, str]]:
        """The faults that strike at a time, earliest first."""
        fields = dataclasses.asdict(self).items()
        return sorted((t, name) for name, ts in fields if isinstance(ts, tuple) for t in ts)


_NAMES = tuple(field.name for field in dataclasses.fields(Faults))
_SHARE = (0.0, 0.9, "a share of frames from 0 to 0.9")
_LIMITS = {
    "drop": _SHARE,
    "burst": _SHARE,
    "duplicate": _SHARE,
    "truncate": _SHARE,
    "bootloader": (0.0, 99.0, "a number of starts"),
    "refuse": (0.0, 99.0, "a number of starts"),
    "jitter": (0.0, 1.0, "seconds from 0 to 1"),
    "drift": (-5000.0, 5000.0, "parts per million from -5000 to 5000"),
}


def _checked(name: str, number: str) -> float:
    if name not in _NAMES:
        raise MelodriveError(f"There is no fault {name!r}", f"Choose from: {', '.join(_NAMES)}")
    low, high, meaning = _LIMITS.get(name, (0.0, 1e9, "a time in seconds"))
    try:
        value = float(number)
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise MelodriveError(f"The fault {name} cannot be {number!r}", f"Give {meaning}")
    return value
