"""melodrive export"""

from pathlib import Path
from typing import Any

import click

from melodrive.cli import options
from melodrive.cli.screen import say, warn_of_flags


@click.command()
@click.argument("file", type=options.PATH)
@click.argument("out", type=options.PATH)
@click.option("--bids", is_flag=True, help="Add it to the BIDS data set in the folder OUT.")
@click.option("--subject", metavar="ID", help="With --bids [a study's participant, or 01].")
@options.force
@options.reading
def export(
    file: Path, out: Path, bids: bool = False, subject: str | None = None, **flags: Any
) -> None:
    """Convert a recording to CSV, EDF+, JSON or BIDS.

    The ending of OUT chooses: .csv, .edf or .json (the layout of the Melomind's SDKs).
    """
    from melodrive.files.formats import check_target, export_recording
    from melodrive.session.layers import resolve
    from melodrive.sources.file import read_file, recorded_settings

    if bids:
        _add_to_bids(file, out, subject, flags)
        return
    if subject is not None:
        raise click.UsageError("--subject goes with --bids.")
    check_target(out, file, force=flags["force"])
    origin = options.file_argument(file, flags)
    recording = read_file(origin, options.channels(flags))
    export_recording(recording, out, resolve(recorded_settings(origin)))
    say(f"Saved in {out}")


def _add_to_bids(file: Path, root: Path, subject: str | None, flags: dict[str, Any]) -> None:
    from melodrive.files.bids.writing import add_recording
    from melodrive.sources.file import read_file
    from melodrive.storage.history import check_ended

    warn_of_flags(flags, ["force"], "nothing in a data set is ever replaced")
    check_ended(file)
    recording = read_file(options.file_argument(file, flags), options.channels(flags))
    path, is_new = add_recording(recording, root, subject)
    say(f"Saved in {path}" if is_new else f"Nothing to add: it is already in {path}")
