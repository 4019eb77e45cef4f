"""The table of simulated headsets."""

from melodrive.errors import MelodriveError
from melodrive.sim.firmware import Firmware
from melodrive.sim.melomind import MelomindFirmware

FIRMWARES: dict[str, type[Firmware]] = {
    "melomind": MelomindFirmware,
}


def firmware_of(model: str) -> Firmware:
    if model.lower() not in FIRMWARES:
        raise MelodriveError(
            f"There is no simulated headset {model!r}", f"Choose from: {', '.join(FIRMWARES)}"
        )
    return FIRMWARES[model.lower()]()
