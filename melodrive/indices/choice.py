"""Makes the index that the settings name."""

import pkgutil
from collections.abc import Sequence

import structlog

from melodrive.analysis import Analysis
from melodrive.errors import MelodriveError
from melodrive.index_table import INDICES
from melodrive.indices.band_tables import Band
from melodrive.indices.interface import IndexMethod
from melodrive.settings import Settings

log = structlog.get_logger()


def choose_index(settings: Settings, analysis: Analysis, bands: Sequence[Band]) -> IndexMethod:
    """Make the method that the settings name, and say what it will leave unused."""
    if settings.index not in INDICES:
        raise MelodriveError(
            "This session's index is a class of a Python program",
            "Pass that to melodrive.run as index=, or choose another with --index",
        )
    warn_of_unread(settings)
    row = INDICES[settings.index]
    if row.needs_bands and not bands:
        raise MelodriveError(
            f"The {settings.index} index has no bands to train",
            "Use --program deep, or a program file with [[band]] tables",
        )
    if bands and not row.needs_bands:
        log.warning(f"The {settings.index} index does not use the program's bands")
    kind: type[IndexMethod] = pkgutil.resolve_name(row.method)
    return kind(settings, analysis, bands if row.needs_bands else ())


def warn_of_unread(settings: Settings) -> None:
    """Say so if a setting belongs to some other index than the one that runs."""
    row, defaults = INDICES.get(settings.index), Settings()
    for key in dict.fromkeys(key for each in INDICES.values() for key in each.reads):
        if getattr(settings, key) != getattr(defaults, key) and not (row and key in row.reads):
            readers = " or ".join(name for name, each in INDICES.items() if key in each.reads)
            log.warning(
                f"The {settings.index} index does not use the setting {key}",
                remedy=f"Leave it out, or choose the index {readers}",
            )
