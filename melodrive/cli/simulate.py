"""melodrive simulate"""

from pathlib import Path
from typing import Any

import click

from melodrive.cli import options
from melodrive.cli.parsing import LongCommand
from melodrive.cli.screen import say, warn_of_flags
from melodrive.settings import Settings


@click.command(cls=LongCommand)
@click.argument("file", type=options.PATH, required=False)
@click.option(
    "--transport",
    default="usb:0",
    metavar="SPEC",
    help="A Bumble transport, such as hci-socket:1 or tcp-client:HOST:PORT [usb:0].",
)
@options.simulation
@options.reading
def simulate(file: Path | None, transport: str, **flags: Any) -> None:
    """Be a headset, on a USB dongle or any other Bumble transport.

    It plays FILE from when the first receiver connects until it ends, or else synthetic EEG.
    """

    from melodrive.cli.run import simulator_of
    from melodrive.sources.simulator import open_transmitter
    from melodrive.storage.folder import data_path
    from melodrive.support.disk import make_private
    from melodrive.support.extras import needs_extra
    from melodrive.support.interrupts import run_until_interrupted
    from melodrive.support.tasks import race

    with needs_extra("sim"):
        from melodrive.sim.standalone import serve

    channels = Settings(channels=flags["channels"] or ()).channels
    transmitter = open_transmitter(simulator_of(file, flags), channels)
    if not transmitter.firmware.optics_rate_hz:
        warn_of_flags(flags, ["simulate_pulse"], "this headset has no pulse sensor")
    make_private(data_path())

    keys = data_path() / "simulator-keys.json"
    run_until_interrupted(lambda stop: race(serve(transmitter, transport, keys), stop.wait()))
    samples = transmitter.samples
    say(f"Samples dropped: {transmitter.samples_dropped(samples)} of {samples}")
