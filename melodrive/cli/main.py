"""The entry point. Commands import what they need when they run, to keep --help quick."""

import os
import sys

import click

from melodrive.cli.replay import replay
from melodrive.cli.run import run
from melodrive.cli.scan import scan
from melodrive.errors import MelodriveError


@click.group(
    commands=[run, replay, scan],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="melodrive")
@click.option("--verbose", "-v", is_flag=True, help="Log every step.")
def melodrive(verbose: bool) -> None:
    """A relaxation trainer with no screen: an EEG headset drives layered music."""
    import logging

    from melodrive import logs

    logs.configure(logging.DEBUG if verbose else logging.INFO)


def main() -> None:
    # The arrays are small: worker threads would only spin and take a Pi's memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        melodrive(prog_name="melodrive")
    except MelodriveError as error:
        click.echo(f"Error: {' '.join(str(error).splitlines())}", err=True)
        sys.exit(1)
