"""How much a file may ask of the machine. docs/recordings.md states these."""

from pathlib import Path

from melodrive.errors import MelodriveError

#: Channels times samples that are read: 2 GB in memory, or 70 hours of four channels at 250 Hz.
MOST_VALUES = 250_000_000
MOST_CHANNELS = 1024
HIGHEST_RATE_HZ = 100_000
LONGEST_LINE_BYTES = 1 << 20
#: A longer hole in the timestamps is a step of the clock, or two recordings joined.
LONGEST_HOLE_S = 3600.0


def check_size(path: Path, channels: int, samples: float) -> None:
    """Call this with what a header claims, before memory is taken for it."""
    if channels > MOST_CHANNELS or not channels * samples <= MOST_VALUES:
        raise MelodriveError(
            f"{path} is too large: {channels} channels of {samples:.0f} samples, where the limits "
            f"are {MOST_CHANNELS} channels and {MOST_VALUES:,} values",
            "Choose fewer with --channels or split the recording; if it is not that large, its "
            "header is damaged",
        )
