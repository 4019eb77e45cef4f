"""How a session turns its signal into volumes, where releases differ in that.

A session folder keeps this record, and its replay follows it. So a method is never altered once it
is released: a better one gets a new name here, and becomes the default.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any, Self, get_type_hints

from melodrive.errors import MelodriveError

FORMAT_VERSION = 1


class Grading(StrEnum):
    #: A second is graded as it came, with only its inner gaps filled.
    PLAIN = "plain"
    #: Mains, runs of zeros and short gaps are taken out first.
    MENDED = "mended"


class Fallback(StrEnum):
    NONE = "none"
    #: When the preferred electrodes are bad, the next best placed will do.
    BY_SITE = "by_site"


class Memory(StrEnum):
    """What a `reward_rate` ranks the index against."""

    #: The last 45 seconds.
    RECENT = "recent"


@dataclass(frozen=True, slots=True)
class Analysis:
    grading: Grading = Grading.MENDED
    fallback: Fallback = Fallback.BY_SITE
    shaping: Memory = Memory.RECENT

    def as_record(self) -> dict[str, Any]:
        return {"version": FORMAT_VERSION, **asdict(self)}

    @classmethod
    def of_header(cls, header: Mapping[str, Any]) -> Self:
        """That of a session folder. Before version 3, the folder's own version tells."""
        record = header.get("analysis", _BY_FOLDER_VERSION.get(header.get("version", 2)))
        try:
            if record["version"] == FORMAT_VERSION:
                return cls(**{key: kind(record[key]) for key, kind in get_type_hints(cls).items()})
        except (KeyError, TypeError, ValueError):
            pass
        raise MelodriveError(
            f"The session was analysed in a way that this melodrive does not know: {record}",
            "Upgrade melodrive, or choose an analysis with --program",
        )


_BY_FOLDER_VERSION = {
    1: {"version": 1, "grading": "plain", "fallback": "none", "shaping": "recent"},
    2: {"version": 1, "grading": "mended", "fallback": "by_site", "shaping": "recent"},
}
