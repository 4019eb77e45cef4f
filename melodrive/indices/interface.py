"""What a session gives an index, and what it asks of one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Protocol

import numpy as np

from melodrive import electrodes
from melodrive.analysis import Analysis, Fallback
from melodrive.dsp.quality.grades import Grade
from melodrive.events import BlockBegan, Breath, Feedback, Heart, State
from melodrive.indices.band_tables import Band
from melodrive.packets import Samples, StreamInfo
from melodrive.settings import Settings

NEUTRAL_VOLUME = 0.5
#: Relaxation is 1 - volume, and relaxed means more so than in the calibration.
RELAXED_ABOVE = 1 - NEUTRAL_VOLUME
#: Two of the vendor's windows, which are the fewest that have a standard deviation.
MIN_GOOD_SECONDS = 5


@dataclass(frozen=True, slots=True, eq=False)
class Chunk:
    """Signal as it arrived, with NaN for what did not. Never crosses the end of a second."""

    first_sample: int
    samples_uv: Samples
    #: Of the first sample, on the source's clock.
    timestamp_s: float = 0.0
    #: Whether it has no NaN.
    is_whole: bool = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "is_whole", not np.count_nonzero(np.isnan(self.samples_uv)))


@dataclass(frozen=True, slots=True, eq=False)
class Second:
    """A finished second: mended, graded, and blanked to NaN where it is unusable."""

    t: float
    samples_uv: Samples
    grades: tuple[Grade, ...]
    #: What the session acts on: the grades' values, or all 1 with the quality gate off.
    qualities: tuple[float, ...]
    #: The mains that has been found so far.
    mains_hz: int | None = None
    #: What was taken out of the samples.
    hum_uv: Samples | None = None
    #: The conductor stamps these: the block or pause that it is in, which is None while fitting,
    #: and the positions of the electrodes that drive the feedback, or will if they work.
    block: BlockBegan | None = None
    rows: tuple[int, ...] = ()

    @property
    def kind(self) -> str | None:
        return self.block.kind if self.block else None

    @property
    def is_usable(self) -> list[bool]:
        """For each channel, by its grade, which holds even when the quality gate is off."""
        return [grade.value > 0 for grade in self.grades]


@dataclass(frozen=True, slots=True)
class Withheld(Feedback):
    """Feedback that no shaping may turn into a reward, however high its index."""


class CalibrationFailure(StrEnum):
    #: The paper's channel -1.
    NO_INPUT = "there was no signal"
    #: The paper's channel -2.
    ONLY_BAD_SIGNAL = "the signal quality was bad in every second"
    TOO_LITTLE_SIGNAL = f"fewer than {MIN_GOOD_SECONDS} seconds had good signal quality"
    NO_SPECTRUM = "the signal was flat"
    NO_MEASURE = "the index gave fewer than two numbers"


class CalibratedIndex(Protocol):
    #: The positions of the channels that it reads at present.
    rows: Sequence[int]
    #: What the calibration found, for the record.
    parameters: Mapping[str, Any]

    def follow(self, signal: Chunk | Second) -> Iterator[Feedback | State | Breath]: ...

    def interrupt(self) -> None:
        """The link has dropped: what came before says nothing of what comes next."""


class IndexMethod:
    """An index before its calibration. As it stands, it serves a program that has none."""

    #: Whether its feedback is so quick that the sound needs a short buffer, which costs more.
    is_prompt = False
    #: Whether it finds its own channels, so that all of a file's must be read.
    reads_every_channel = False
    #: Whether other channels will do when its own are bad, and whether even in mid-session.
    falls_back = True
    hands_over = False
    #: Whether it asks for beats beside the EEG, which switches on a headset's sensor if need be.
    needs_pulse = False

    def __init__(
        self, settings: Settings, analysis: Analysis | None = None, bands: Sequence[Band] = ()
    ) -> None:
        """The bands are the program's, for an index that needs them."""
        self.settings, self.bands = settings, bands
        self.falls_back &= (analysis or Analysis()).fallback is Fallback.BY_SITE
        #: What a session folder must keep for a replay, by file name.
        self.files: Mapping[str, bytes] = {}

    def hear(self, event: Heart | BlockBegan) -> None:
        """Take what happens beside the EEG, from the session's start on."""

    def lead(self, t: float) -> Iterator[Feedback | Breath]:
        """Yield what is due by this time of the session's clock, whatever signal has come."""
        return iter(())

    def rows(self, info: StreamInfo) -> list[int]:
        """The positions of the channels that it prefers."""
        return electrodes.locate(self.settings.channels or info.preferred_channels, info.channels)

    def choices(self, info: StreamInfo) -> list[list[int]]:
        """Those, and then the groups of channels to fall back on. Named channels have none."""
        rows = self.rows(info)
        others = [name for row, name in enumerate(info.channels) if row not in rows]
        groups = (
            electrodes.by_site(others) if self.falls_back and not self.settings.channels else []
        )
        return [rows, *([info.channels.index(name) for name in group] for group in groups)]

    def calibrate(
        self, info: StreamInfo, rows: Sequence[int], seconds: Sequence[Second]
    ) -> CalibratedIndex | CalibrationFailure:
        raise NotImplementedError


def usable_rows(rows: Sequence[int], seconds: Sequence[Second]) -> list[int] | CalibrationFailure:
    """The channels that were usable at least half as often as the best."""
    counts = {row: sum(second.qualities[row] > 0 for second in seconds) for row in rows}
    most = max(counts.values())
    if most < MIN_GOOD_SECONDS:
        return CalibrationFailure.TOO_LITTLE_SIGNAL if most else CalibrationFailure.ONLY_BAD_SIGNAL
    return [row for row in rows if counts[row] >= max(MIN_GOOD_SECONDS, most / 2)]
