"""melodrive service"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from melodrive.cli import options
from melodrive.cli.run import live_origin, live_source

if TYPE_CHECKING:
    from melodrive.appliance.loop import Appliance


@click.group()
def service() -> None:
    """Run from boot: a session each time the headset is switched on."""


@service.command()
@click.option("--print", "only_print", is_flag=True, help="Show the unit and install nothing.")
def install(only_print: bool) -> None:
    """Install and start the systemd user unit."""
    from melodrive.appliance import installation

    if only_print:
        click.echo(installation.our_unit_text(), nl=False)
        return
    state = "it is running" if installation.install() else "it starts when systemd next does"
    click.echo(f"Installed {installation.unit_path()}; {state}.")
    if not installation.user_lingers():
        click.echo(f"For now it runs only while you are logged in. {installation.LINGER}")


@service.command()
def remove() -> None:
    """Stop and remove the unit. Sessions and settings stay."""
    from melodrive.appliance import installation

    click.echo("Removed the service." if installation.remove() else "No service is installed.")


@service.command()
@live_source
@options.reading
@options.settings_file
def run(**flags: Any) -> None:
    """Do what the unit does, in the foreground.

    Sessions follow the settings file. A simulated headset gives one session.
    """
    import asyncio

    from melodrive.cli.conduct import stopping_on_signals

    async def main() -> None:
        appliance = _assemble(flags)
        with stopping_on_signals(appliance.shut_down):
            await appliance.run()

    asyncio.run(main())


def _assemble(flags: dict[str, Any]) -> "Appliance":
    import asyncio

    from melodrive.appliance import fallbacks
    from melodrive.appliance.loop import Appliance
    from melodrive.appliance.presence import Advertisements, OnOnce
    from melodrive.ble.radio import Radio
    from melodrive.ble.system import system_radio
    from melodrive.cli.conduct import Outputs, conduct
    from melodrive.origins import Headset, chosen_headset, open_origin
    from melodrive.session.actors import Sink
    from melodrive.session.messages import Summary
    from melodrive.settings import Settings

    origin = live_origin(flags)
    file = fallbacks.ForgivingSettings(flags["settings_path"])

    def current_settings() -> Settings:
        return file.read().updated(options.setting_flags(flags))

    def look_up() -> tuple[Radio, str]:
        settings = current_settings()
        return system_radio(settings.adapter), chosen_headset(settings)

    async def hold_session(stop: asyncio.Event, sinks: Sequence[Sink]) -> Summary:
        async def hold(settings: Settings) -> Summary:
            opened, folder = open_origin(origin, settings), fallbacks.session_folder()
            outputs = Outputs(settings.audio, None, folder, bool(folder), waits_for_sound=True)
            return await conduct(opened, outputs, stop, sinks)

        return await fallbacks.making_do(hold, current_settings())

    if isinstance(origin, Headset):
        return Appliance(Advertisements(look_up), hold_session)
    # A mistake on the command line is an error; there is nothing to wait for.
    open_origin(origin, Settings().updated(options.setting_flags(flags)))
    return Appliance(OnOnce(), hold_session)
