"""melodrive doctor"""

from typing import Any

import click

from melodrive.cli import options
from melodrive.cli.screen import say
from melodrive.errors import MelodriveError

_LISTEN_S = 20.0


@click.command()
@click.option("--headset", is_flag=True, help="Examine the headset instead, and save a capture.")
@click.option(
    "--seconds", type=options.ANY_TIME, metavar="TIME", help="How long to listen to it [20]."
)
@click.option("--device", metavar="NAME_OR_ADDRESS", help="A headset [the paired one].")
@options.adapter
@options.settings_file
def doctor(headset: bool, seconds: float | None, **flags: Any) -> None:
    """Check this machine, play a tone, and say how to mend what is broken."""
    import asyncio

    if headset:
        asyncio.run(_check_headset(flags, seconds or _LISTEN_S))
    elif seconds:
        raise click.UsageError("--seconds goes with --headset.")
    else:
        asyncio.run(_check_machine(flags))


async def _check_machine(flags: dict[str, Any]) -> None:
    from melodrive.appliance.doctor.checks import findings

    broken = []
    async for finding in findings(flags["settings_path"], options.setting_flags(flags)):
        say(f"{'FAIL' if finding.remedy else 'ok':<6}{finding.subject:<11}{finding.text}")
        if finding.remedy:
            say(f"{'':<17}{finding.remedy}")
            broken.append(finding.subject)
    if broken:
        raise MelodriveError(f"These need attention: {', '.join(broken)}", "See the remedies above")


async def _check_headset(flags: dict[str, Any], listen_s: float) -> None:
    from melodrive.appliance.doctor.probe import examine_headset
    from melodrive.ble.system import system_radio
    from melodrive.box.marks import claiming_the_headset
    from melodrive.sources.headset import chosen_headset

    settings = options.load_settings(flags)
    radio, wanted = system_radio(settings.adapter), chosen_headset(settings)
    say(f"Wear {wanted} and keep still; this listens for {listen_s:g} s.", err=True)
    with claiming_the_headset():
        await examine_headset(radio, wanted, listen_s, settings.connect_timeout, say)
