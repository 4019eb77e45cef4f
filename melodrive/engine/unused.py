"""Says which settings a session has no use for, so that none is ignored in silence."""

from collections.abc import Iterable, Iterator

import structlog

from melodrive.engine.session import Session
from melodrive.session.programs.program import Kind
from melodrive.settings import Settings, given
from melodrive.sources.file import File
from melodrive.sources.headset import Headset
from melodrive.sources.osc import OscStream
from melodrive.sources.simulator import Simulator

log = structlog.get_logger()


def warn_of_settings(settings: Settings, keys: Iterable[str], reason: str) -> None:
    """Name those of the keys that someone set, by flag or in a file."""
    asked = given(settings)
    if unused := [key for key in keys if key in asked]:
        subject = "The settings {} are" if unused[1:] else "The setting {} is"
        log.warning(f"{subject.format(', '.join(unused))} not used: {reason}")


def warn_of_unused(session: Session, *, artifacts_are_wanted: bool = False) -> None:
    for keys, reason in (
        *_idle_by_source(session),
        *_idle_otherwise(session, artifacts_are_wanted),
    ):
        # A program's scene is no request of the user's.
        is_programs = session.settings.scene == session.program.settings.get("scene")
        asked = [key for key in keys if not (key == "scene" and is_programs)]
        warn_of_settings(session.settings, asked, reason)


def _idle_by_source(session: Session) -> Iterator[tuple[list[str], str]]:
    origin = session.origin
    if not isinstance(origin, Headset):
        yield ["device", "adapter"], "the source is not a Bluetooth headset"
    if not isinstance(origin, Headset | Simulator):
        yield ["heart_rate", "headset_audio"], "the source is not a headset"
    if not isinstance(origin, Headset | Simulator | File):
        yield ["headset_pulse"], "the source is not a headset"
    if not isinstance(origin, OscStream):
        yield ["osc"], "another source was named"
    if not session.is_live:
        yield ["connect_timeout", "absence_timeout"], "the source is not live"


def _idle_otherwise(
    session: Session, artifacts_are_wanted: bool
) -> Iterator[tuple[list[str], str]]:
    settings, program = session.settings, session.program
    if session.outputs.audio == "none":
        yield ["scene", "max_level", "bell_interval"], "there is no sound"
    elif program.bedtime:
        yield ["bell_interval", "artifact_pulses"], "nothing disturbs a sitting for bed"
    elif not program.has_music:
        yield ["scene"], f"the program {program.name} has no music"
    if not session.method.reads_eeg:
        yield ["reward_rate"], "the heart's reward has to be earned, and is not ranked"
        if program.sets_every_pace:
            yield ["pace"], f"the program {program.name} has its own paces"
    if not program.has_music:
        keys = ["smoothing", "noise_formula", "reward_rate", "pace"]
        yield keys, f"the program {program.name} has no feedback"
    if not (artifacts_are_wanted or settings.artifact_pulses or program.has(Kind.SONIFICATION)):
        yield ["artifact_detector", "artifact_k"], "artifact_pulses is off"
    if not settings.upload:
        yield ["upload_token"], "nothing is uploaded"
