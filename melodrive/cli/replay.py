"""melodrive replay"""

from pathlib import Path
from typing import Any

import click

from melodrive.cli import options
from melodrive.cli.parsing import LongCommand


@click.command(cls=LongCommand)
@click.argument("file", type=options.PATH)
@options.session(duration="to the end", audio="none", out="none")
@options.reading
def replay(file: Path, **flags: Any) -> None:
    """Run a session from a recording, at full speed.

    The first seconds calibrate and the rest is the session. A session folder is replayed
    with its own settings and calibration. With sound on a device, the recording plays in real time.
    """
    from melodrive.cli.holding import hold_and_report
    from melodrive.engine.plan import make_plan
    from melodrive.engine.session import Session
    from melodrive.engine.unused import warn_of_settings
    from melodrive.session.layers import resolve

    origin, audio = options.file_argument(file, flags), flags["audio"] or "none"
    # The settings file's server is for live sessions, not for every file that is looked at.
    settings = options.load_settings(flags, origin)
    by_flag = {"audio": audio, "upload": flags["upload"] or None}
    unasked = [key for key, value in by_flag.items() if getattr(settings, key) != value]
    warn_of_settings(settings, unasked, "a replay takes --audio and --upload only as flags")
    settings = resolve(settings, {"upload": flags["upload"]})
    # With no sound card, "auto" needs a session folder for its WAV.
    outputs = options.outputs(flags, audio, record=bool(flags["out"]) or audio == "auto")
    hold_and_report(Session(make_plan(origin, settings, outputs, sham=flags["sham"])))
