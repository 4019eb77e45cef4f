"""A simulated headset behind the real driver."""

from dataclasses import KW_ONLY, dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from melodrive.errors import MelodriveError
from melodrive.files.formats import read_recording
from melodrive.indices.interface import IndexMethod
from melodrive.settings import Settings
from melodrive.sources.file import FileLike, as_file, read_options
from melodrive.sources.headset import make_driver
from melodrive.sources.opened import OpenedSource
from melodrive.support.extras import needs_extra

if TYPE_CHECKING:
    from melodrive.sim.transmitter import Transmitter


@dataclass(frozen=True, slots=True)
class Simulator:
    """A simulated headset behind the real driver.

    Args:
        file: The recording that it plays. Without one it makes synthetic EEG.
        headset: Which model it is, such as "melomind" or "muse".
        speed: How many times faster than real time it runs.
        seed: The same seed gives the same signal and the same faults.
        faults: What goes wrong, such as "drop=0.01".

    Example:
        melodrive.run(melodrive.Simulator(headset="muse", speed=20))
    """

    file: FileLike | None = None
    _: KW_ONLY
    headset: str = "melomind"
    speed: float = 1.0
    seed: int = 0
    faults: str = ""

    def __post_init__(self) -> None:
        if self.file is not None:
            object.__setattr__(self, "file", as_file(self.file))


def open_simulator(simulator: Simulator, settings: Settings, _: IndexMethod | None) -> OpenedSource:
    transmitter = open_transmitter(simulator, settings.channels)
    from melodrive.sim.source import SimulatedSource

    return OpenedSource(
        SimulatedSource(transmitter, partial(make_driver, settings), settings.heart_rate),
        raw=True,
        figures=lambda samples: {"samples_dropped": transmitter.samples_dropped(samples)},
    )


def open_transmitter(simulator: Simulator, file_channels: tuple[str, ...]) -> "Transmitter":
    with needs_extra("sim"):
        from melodrive.sim import wearer
        from melodrive.sim.clock import SimulatedClock
        from melodrive.sim.faults import Faults
        from melodrive.sim.models import firmware_of
        from melodrive.sim.transmitter import Transmitter

    if not 0 < simulator.speed < float("inf"):
        raise MelodriveError(f"The speed cannot be {simulator.speed}", "Give a number above 0")
    firmware = firmware_of(simulator.headset)
    info = firmware.codec().info()
    if simulator.file:
        file = as_file(simulator.file)
        options = read_options(file, file_channels, wanted=info.by_preference)
        recording = read_recording(Path(file.path), options)
        signal = wearer.playback(recording.samples_uv, recording.rate_hz, info, recording.channels)
    else:
        signal = wearer.synthetic(info, simulator.seed)
    clock, faults = SimulatedClock(simulator.speed), Faults.parse(simulator.faults)
    return Transmitter(firmware, signal, clock, faults, simulator.seed)
