"""melodrive scan"""

from typing import Any

import click

from melodrive.cli import options


@click.command()
@click.option("--timeout", type=options.POSITIVE, default=5.0, metavar="SECONDS", help="[5]")
def scan(timeout: float, **flags: Any) -> None:
    """List the headsets in range."""
    import asyncio

    from melodrive.ble import discovery
    from melodrive.ble.radio import Radio
    from melodrive.errors import MelodriveError

    sightings = asyncio.run(discovery.scan(Radio(), timeout))
    if not sightings:
        raise MelodriveError("No headset is in range", discovery.NOT_FOUND_REMEDY)
    for each in sightings:
        click.echo(f"{each.address}  {each.rssi_dbm:4d} dBm  {each.family:<10}  {each.name}")
