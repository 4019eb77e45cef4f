"""melodrive sonify"""

from pathlib import Path
from typing import Any

import click

from melodrive.cli import options
from melodrive.cli.parsing import LongCommand, Number, Time
from melodrive.cli.run import BOARD_FLAGS, SIMULATION_FLAGS, SOURCE_FLAGS, live_origin, live_source
from melodrive.cli.screen import say
from melodrive.settings import DETECTORS, KEYS, RANGES, Settings

_KEYS_FOR_A_FILE = ("program", "channels", "artifact_detector", "artifact_k", "audio", "max_level")


@click.command(cls=LongCommand)
@click.argument("file", type=options.PATH, required=False)
@live_source
@click.option("--audio", metavar="auto|none|OUT.wav|DEVICE", help="The sound [auto].")
@options.events
@options.force
@click.option("--mu-channels", metavar="A,B", help="Where to read the mu rhythm [CP5,CP6].")
@click.option(
    "--detector", "artifact_detector", type=click.Choice(DETECTORS), help="The rule [robust]."
)
@click.option(
    "--k",
    "artifact_k",
    type=Number(*RANGES["artifact_k"]),
    metavar="N",
    help="The threshold, in spreads [6, or 7.5 when live; for paper, 2 or 4].",
)
@click.option("--duration", type=Time(1), metavar="TIME", help="Of a live source [600].")
@click.option("--out", type=options.PATH, metavar="FOLDER", help="A live source's session folder.")
@options.settings_file
@options.reading
def sonify(file: Path | None, mu_channels: str | None, **flags: Any) -> None:
    """Hear artifacts and the mu rhythm, from FILE or from a live source."""
    from melodrive.cli.holding import hold_and_report
    from melodrive.engine.plan import make_plan
    from melodrive.engine.session import Session
    from melodrive.engine.unused import warn_of_settings
    from melodrive.session.layers import resolve

    mu_names = options.channels({"channels": mu_channels})
    settings = options.load_settings_for("sonification", flags)
    outputs = options.outputs(flags, settings.audio, record=file is None)
    if not flags["channels"]:
        warn_of_settings(settings, ["channels"], "sonify takes --channels only as a flag")
    if file is None:
        settings = resolve(settings, {"channels": flags["channels"]})
        hold_and_report(
            Session(make_plan(live_origin(flags), settings, outputs, listen_to=mu_names))
        )
        return
    live_flags = (*SOURCE_FLAGS, "duration", "out", *SIMULATION_FLAGS, *BOARD_FLAGS)
    if stray := [key for key in live_flags if flags[key] is not None]:
        raise click.UsageError(
            f"--{stray[0].replace('_', '-')} is for a live source, and does not go with FILE."
        )
    outputs.check([file])
    idle = [key for key in KEYS if key not in _KEYS_FOR_A_FILE]
    warn_of_settings(settings, idle, "sonify FILE holds no session")
    _sonify_file(file, mu_names, settings, flags)


def _sonify_file(
    file: Path, mu_names: tuple[str, ...], settings: Settings, flags: dict[str, Any]
) -> None:
    from functools import partial

    from melodrive.engine.sonify_recording import examine, sound
    from melodrive.storage.event_log import STANDARD_OUTPUT, write_events
    from melodrive.support.interrupts import run_until_interrupted

    def tell(line: str) -> None:
        if flags["events"] != STANDARD_OUTPUT:
            say(line)

    origin = options.file_argument(file, flags)
    findings = examine(origin, options.channels(flags), mu_names, settings)
    if flags["events"]:
        write_events(flags["events"], findings.messages())
    for line in findings.lines():
        tell(line)
    if settings.audio != "none" and (
        wav := run_until_interrupted(partial(sound, findings, settings))
    ):
        tell(f"Sound: {wav}")
