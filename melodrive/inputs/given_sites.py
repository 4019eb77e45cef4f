"""Sites that the user gives to channels whose file names none."""

import dataclasses
from collections.abc import Sequence

import structlog

from melodrive import electrodes
from melodrive.errors import MelodriveError
from melodrive.inputs.channel_choice import listed
from melodrive.inputs.recording import Recording

log = structlog.get_logger()

#: Leaves a channel the name that it has.
_NO_SITE = "-"


def parse_sites(given: str | Sequence[str]) -> tuple[str, ...]:
    names = [name.strip() for name in (given.split(",") if isinstance(given, str) else given)]
    if unknown := [name for name in names if name != _NO_SITE and not electrodes.site(name)]:
        raise MelodriveError(
            f"{unknown[0]!r} in --sites is not a site of the 10-10 system",
            f"Give sites such as TP9,AF7,AF8,TP10, with {_NO_SITE} for a channel that has none",
        )
    return tuple(map(electrodes.tidy, names))


def with_sites(subject: object, recording: Recording, sites: Sequence[str]) -> Recording:
    """The sites go, in order, to the channels that have none."""
    names = list(recording.channels)
    if not (rows := [row for row, name in enumerate(names) if not electrodes.site(name)]):
        log.warning(f"--sites is not used: {subject} names its sites", remedy="Leave it out")
        return recording
    if len(rows) != len(sites):
        raise MelodriveError(
            f"--sites gives {len(sites)}, but the channels of {subject} without a site number "
            f"{len(rows)}: {listed([names[row] for row in rows])}",
            f"Give one for each, in that order, with {_NO_SITE} for a channel that has none",
        )
    for row, site in zip(rows, sites, strict=True):
        if site in names:
            raise MelodriveError(
                f"--sites would give {subject} two of {site}", "Name each site once"
            )
        if site != _NO_SITE:
            names[row] = site
    return dataclasses.replace(recording, channels=tuple(names))
