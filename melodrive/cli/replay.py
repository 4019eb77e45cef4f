"""melodrive replay"""

from pathlib import Path
from typing import Any

import click

from melodrive.cli import options


@click.command()
@click.argument("file", type=options.PATH)
@options.session(duration="to the end", audio="none", out="none")
@options.reading
def replay(file: Path, **flags: Any) -> None:
    """Run a session from a recording, at full speed.

    The first seconds calibrate and the rest is the session. With sound on a device, the
    recording plays in real time.
    """
    from melodrive.cli.conduct import Outputs, conduct_and_report
    from melodrive.origins import File, open_origin

    origin = File(file, rate_hz=flags["rate"], unit=flags["unit"])
    opened = open_origin(origin, options.load_settings(flags))
    audio = flags["audio"] or "none"
    # With no sound card, "auto" needs a session folder for its WAV.
    outputs = Outputs(audio, flags["events"], flags["out"], bool(flags["out"]) or audio == "auto")
    outputs.spare(file)
    conduct_and_report(opened, outputs)
