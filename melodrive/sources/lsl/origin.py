"""A Lab Streaming Layer outlet, as the user names it."""

from dataclasses import KW_ONLY, dataclass

from melodrive.indices.interface import IndexMethod
from melodrive.settings import Settings
from melodrive.sources.opened import OpenedSource


@dataclass(frozen=True, slots=True)
class LslStream:
    """A Lab Streaming Layer outlet.

    Args:
        name: The outlet's name.
        unit: For an outlet whose metadata does not state one, such as "uV".

    Example:
        melodrive.run(melodrive.LslStream("Muse"))
    """

    name: str
    _: KW_ONLY
    unit: str | None = None


def open_lsl(stream: LslStream, settings: Settings, _: IndexMethod | None) -> OpenedSource:
    from melodrive.sources.lsl.source import LslSource

    source = LslSource(
        stream.name,
        stream.unit,
        connect_timeout_s=settings.connect_timeout,
        absence_timeout_s=settings.absence_timeout,
    )
    return OpenedSource(source)
