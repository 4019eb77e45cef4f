"""A physical headset."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from melodrive.errors import MelodriveError
from melodrive.packets import Source
from melodrive.settings import Settings
from melodrive.sources.merged import Merged
from melodrive.sources.opened import OpenedSource, Purpose
from melodrive.storage import paired
from melodrive.support.systems import needs_linux

if TYPE_CHECKING:
    from melodrive.ble.radio import Radio


@dataclass(frozen=True, slots=True)
class Headset:
    """A physical headset.

    Args:
        name_or_address: Which one. Left out, it is the one that was paired.

    Example:
        melodrive.run(melodrive.Headset("Muse-1A2B"))
    """

    name_or_address: str | None = None


def chosen_headset(settings: Settings) -> str:
    """Never the nearest one, which may be someone else's."""
    if settings.device:
        return settings.device
    if remembered := paired.recall():
        return remembered.address
    raise MelodriveError(
        "No headset is paired", "Run melodrive pair, or try one out with melodrive run --simulate"
    )


def wants_optics(settings: Settings, purpose: Purpose) -> bool:
    """Whether a headset's pulse sensor is to be on. It costs battery and air time."""
    return settings.headset_pulse or (purpose.needs_pulse and not settings.heart_rate)


def make_driver(settings: Settings, purpose: Purpose, radio: "Radio", wanted: str) -> Source:
    """The source of the wanted headset on this radio, and of the strap if there is one."""
    from melodrive.ble.headset import HeadsetSource
    from melodrive.ble.strap import HeadsetFirst, StrapSource

    headset = HeadsetSource(
        radio,
        wanted,
        connect_timeout_s=settings.connect_timeout,
        absence_timeout_s=settings.absence_timeout,
        extra_steps=lambda codec: codec.open_audio() if settings.headset_audio else (),
        reads_pulse=wants_optics(settings, purpose),
    )
    if not settings.heart_rate:
        return headset
    first = HeadsetFirst(headset)
    strap = StrapSource(radio, settings.heart_rate, first)
    return Merged([first, strap]) if purpose.leads_breath else Merged([first], extras=[strap])


def open_headset(headset: Headset, settings: Settings, purpose: Purpose) -> OpenedSource:
    needs_linux("A Bluetooth headset")
    from melodrive.ble.system import system_radio

    wanted = headset.name_or_address or chosen_headset(settings)
    radio = system_radio(settings.adapter)
    return OpenedSource(make_driver(settings, purpose, radio, wanted), raw=True, now=radio.now)
