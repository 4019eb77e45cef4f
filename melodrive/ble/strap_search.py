"""Finding heart-rate straps to choose from."""

from melodrive.ble.discovery import Sighting, scan
from melodrive.ble.radio import Radio
from melodrive.errors import MelodriveError
from melodrive.headsets.models import MODELS


async def scan_for_straps(radio: Radio, duration_s: float) -> list[Sighting]:
    """List the straps in range, nearest first. To find none is an error."""
    headsets = {model.family for model in MODELS}
    seen = await scan(radio, duration_s, straps=True)
    if straps := [each for each in seen if each.family not in headsets]:
        return straps
    raise MelodriveError(
        "No strap is in range",
        "Moisten it, put it on, and close any phone app that is connected to it",
    )
