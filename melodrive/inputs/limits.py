"""How much an input may ask of the machine. docs/reference/recordings.md states these."""

from melodrive.errors import MelodriveError

#: Channels times samples that are read: 2 GB in memory, or 70 hours of four channels at 250 Hz.
MOST_VALUES = 250_000_000
MOST_CHANNELS = 1024
LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 0.01, 100_000
#: The vendor's band-pass reaches 36 Hz.
MIN_SESSION_RATE_HZ = 75
USUAL_RATES_HZ = (
    *(100, 125, 160, 200, 220, 250, 300, 400, 500, 600, 1000, 1200, 1600, 2000, 4000, 5000, 8000),
    *(2**power for power in range(5, 15)),
)
#: Some five hours of a Melomind. Parsing takes about three times as much memory.
LARGEST_JSON_BYTES = 200_000_000
LONGEST_LINE_BYTES = 1 << 20
#: A longer hole in the timestamps is a step of the clock, or two recordings joined.
LONGEST_HOLE_S = 3600.0


def check_size(subject: object, channels: int, samples: float) -> None:
    """Call this with what a header claims, before memory is taken for it."""
    if channels > MOST_CHANNELS or not channels * samples <= MOST_VALUES:
        raise MelodriveError(
            f"{subject} is too large: {channels} channels of {samples:.0f} samples, where the "
            f"limits are {MOST_CHANNELS} channels and {MOST_VALUES:,} values",
            "Choose fewer with --channels or split the recording; if it is not that large, its "
            "header is damaged",
        )


def check_rate(subject: object, rate_hz: float) -> None:
    if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        raise MelodriveError(
            f"{subject} cannot have a rate of {rate_hz:g} Hz: the limits are {LOWEST_RATE_HZ} and "
            f"{HIGHEST_RATE_HZ:,} Hz",
            "Check --rate if you passed it; otherwise the file is damaged",
        )


def check_session_rate(subject: object, rate_hz: float) -> None:
    """Refuse a signal that is too slow to be graded."""
    if rate_hz < MIN_SESSION_RATE_HZ:
        raise MelodriveError(
            f"{subject} has {rate_hz:g} samples a second, too few for a session",
            f"Use raw EEG at {MIN_SESSION_RATE_HZ} Hz or more; if that rate is wrong, give --rate",
        )
