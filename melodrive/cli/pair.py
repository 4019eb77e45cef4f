"""melodrive pair"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from melodrive.cli import options
from melodrive.cli.screen import say, warn_of_flags
from melodrive.support.printable import detail_lines

if TYPE_CHECKING:
    from melodrive.ble.pairing import BondedHeadset


@click.command()
@click.argument("name_or_address", required=False)
@click.option("--device", metavar="NAME_OR_ADDRESS", help="The same as the argument.")
@click.option(
    "--headset-audio",
    is_flag=True,
    default=None,
    help="Ask the headset to connect its loudspeakers to this machine.",
)
@options.adapter
@options.settings_file
def pair(name_or_address: str | None, **flags: Any) -> None:
    """Bond with a headset and remember it.

    With no name, pair with the only headset in range.
    """
    import asyncio

    from melodrive.ble import pairing
    from melodrive.ble.system import system_radio
    from melodrive.box.marks import claiming_the_headset
    from melodrive.storage.paired import PairedHeadset, remember

    if name_or_address and flags["device"] != name_or_address:
        warn_of_flags(flags, ["device"], "the argument names the headset")
    settings = options.load_settings(flags)
    radio, wanted = system_radio(settings.adapter), name_or_address or settings.device
    with claiming_the_headset():
        paired = asyncio.run(
            pairing.pair(radio, wanted, settings.connect_timeout, audio=settings.headset_audio)
        )
        remember(PairedHeadset(paired.address, paired.name))
    say("\n".join(describe(paired)))


def describe(paired: "BondedHeadset") -> Iterator[str]:
    yield f"Paired with {paired.name} ({paired.address}). Start a session with: melodrive run"
    if paired.battery_percent is not None:
        yield f"Battery: {paired.battery_percent:.0f}%"
    yield from detail_lines(paired.details)
    if "audio_name" in paired.details and paired.details.get("audio_link") != "connected":
        yield _AUDIO_HELP


_AUDIO_HELP = """
The headset's loudspeakers are a separate Bluetooth device, under the audio name above (on
early units, audio_ or melo_ and the serial number). A jack cable is steadier and quicker.
To use Bluetooth, run bluetoothctl, and in it: scan on, pair ADDRESS, trust ADDRESS, connect
ADDRESS. With headset_audio = true in the settings, each session asks them to connect."""
