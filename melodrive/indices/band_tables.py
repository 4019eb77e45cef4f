"""The [[band]] tables of a program, checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from melodrive.errors import MelodriveError
from melodrive.support.text import minding_quotes, reject_unknown_keys

LOWEST_HZ, HIGHEST_HZ = 1.0, 45.0
_NARROWEST_HZ = 1.0
_MOST_BANDS = 6
_LONGEST_NAME = 24
# With the peak anywhere from 7 to 13 Hz, these keep a band within the limits.
_FROM_PEAK_HZ = (-6.0, 32.0)
_DEFAULT_LIMIT = 2.5


class Aim(StrEnum):
    UP = "up"
    DOWN = "down"
    STAY_DOWN = "stay down"


@dataclass(frozen=True, slots=True)
class Band:
    name: str
    aim: Aim
    edges_hz: tuple[float, float]
    is_from_peak: bool = False
    #: For a band that must stay down: the multiple of its calibration's power that is too much.
    limit: float = _DEFAULT_LIMIT

    def around(self, peak_hz: float) -> tuple[float, float]:
        low_hz, high_hz = (each + peak_hz * self.is_from_peak for each in self.edges_hz)
        return max(low_hz, LOWEST_HZ), high_hz

    def as_table(self) -> dict[str, Any]:
        edges = {"from_peak_hz" if self.is_from_peak else "hz": self.edges_hz}
        limit = {"limit": self.limit} if self.aim is Aim.STAY_DOWN else {}
        return {"name": self.name, "aim": self.aim, **edges, **limit}


def goal(bands: Sequence[Band]) -> str:
    """What is rewarded, in words."""
    up, down = (" and ".join(b.name for b in bands if b.aim is aim) for aim in (Aim.UP, Aim.DOWN))
    return f"more {up} against {down}" if up and down else f"more {up}" if up else f"less {down}"


def read_bands(tables: object) -> tuple[Band, ...]:
    if not isinstance(tables, list) or not all(isinstance(each, dict) for each in tables):
        raise MelodriveError("band must be a list of tables", "Begin each with [[band]]")
    if len(tables) > _MOST_BANDS:
        raise MelodriveError(f"there are {len(tables)} bands", f"Keep {_MOST_BANDS} at most")
    bands = tuple(_band(table, f"band {number}") for number, table in enumerate(tables, 1))
    if bands and all(each.aim is Aim.STAY_DOWN for each in bands):
        raise MelodriveError("no band is trained", 'Give one aim = "up" or aim = "down"')
    return bands


def _band(table: Mapping[str, Any], where: str) -> Band:
    def fault(key: str, remedy: str) -> MelodriveError:
        cause = f"{key} cannot be {table[key]!r}" if key in table else f"{key} is missing"
        return MelodriveError(f"in {where}, {cause}", remedy)

    reject_unknown_keys(table, ("name", "aim", "hz", "from_peak_hz", "limit"), where)
    if table.get("aim") not in list(Aim):
        raise fault("aim", f"Choose one of: {', '.join(Aim)}")
    name = table.get("name")
    if not isinstance(name, str) or not name.isprintable() or not 0 < len(name) <= _LONGEST_NAME:
        raise fault("name", 'Give a short one in quotes, such as "theta"')
    is_from_peak = "from_peak_hz" in table
    if is_from_peak and "hz" in table:
        raise fault("hz", "Give either hz or from_peak_hz")
    key, (least, most) = ("hz", (LOWEST_HZ, HIGHEST_HZ))
    if is_from_peak:
        key, (least, most) = "from_peak_hz", _FROM_PEAK_HZ
    match table.get(key):
        case [int() | float() as low, int() | float() as high] if (
            least <= low <= high - _NARROWEST_HZ and high <= most
        ):
            edges_hz = float(low), float(high)
        case _:
            remedy = f"Give [LOW, HIGH] from {least:g} to {most:g}, 1 Hz apart or more"
            raise fault(key, minding_quotes(remedy, table.get(key)))
    limit = table.get("limit", _DEFAULT_LIMIT)
    if "limit" in table and table["aim"] != Aim.STAY_DOWN:
        raise fault("limit", 'Remove it, or set aim = "stay down"')
    if type(limit) not in (int, float) or not 1 < limit <= 100:
        remedy = "Give a multiple of the calibration's power, above 1 and up to 100"
        raise fault("limit", minding_quotes(remedy, limit))
    return Band(name, Aim(table["aim"]), edges_hz, is_from_peak, limit)
