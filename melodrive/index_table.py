"""The table of indices. It imports none of them, so that --help can list them at no cost."""

from typing import NamedTuple


class IndexRow(NamedTuple):
    #: Its IndexMethod, as module:class.
    method: str
    #: The settings that only some indices read.
    reads: tuple[str, ...] = ()
    #: Whether it needs a program's [[band]] tables.
    needs_bands: bool = False


INDICES = {
    "snr": IndexRow("melodrive.indices.snr.snr_index:SnrMethod", ("noise_formula",)),
    "alpha": IndexRow("melodrive.indices.alpha.alpha_index:AlphaMethod", ("smoothing",)),
    "relative": IndexRow("melodrive.indices.alpha.relative:RelativeMethod", ("smoothing",)),
    "bands": IndexRow("melodrive.indices.bands.bands_index:BandsMethod", ("smoothing",), True),
    "model": IndexRow("melodrive.indices.model:ModelMethod", ("model",)),
    "heart": IndexRow("melodrive.indices.heart.heart_index:HeartMethod", ("pace",)),
}
#: What a session folder calls an index that came from a Python program.
OWN_INDEX = "own"
