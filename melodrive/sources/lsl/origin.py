"""A Lab Streaming Layer outlet, as the user names it."""

import time
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from melodrive.inputs.streams import asked_for
from melodrive.settings import Settings
from melodrive.sources.opened import OpenedSource, Purpose


@dataclass(frozen=True, slots=True)
class LslStream:
    """A Lab Streaming Layer outlet.

    Args:
        name: The outlet's name, or its `source_id` where several share a name.
        unit: In place of what its metadata states, such as "uV".
        rate_hz: In place of what it states and what is measured.
        sites: Sites, in order, for the channels that it gives none.

    Example:
        melodrive.run(melodrive.LslStream("Muse"))
    """

    name: str
    _: KW_ONLY
    unit: str | None = None
    rate_hz: float | None = None
    sites: Sequence[str] | None = None


def open_lsl(stream: LslStream, settings: Settings, _: Purpose) -> OpenedSource:
    from melodrive.sources.lsl.source import LslSource

    source = LslSource(
        stream.name,
        asked_for(settings.channels, stream.rate_hz, stream.unit, stream.sites),
        connect_timeout_s=settings.connect_timeout,
        absence_timeout_s=settings.absence_timeout,
    )
    return OpenedSource(source, now=time.monotonic)
