"""Sets up a participant's next session."""

import dataclasses
from collections.abc import Sequence
from itertools import count
from pathlib import Path

import structlog

from melodrive.analysis import Analysis, Memory
from melodrive.engine.blind import Assignment
from melodrive.engine.donors import load_donor
from melodrive.engine.outputs import Outputs
from melodrive.engine.plan import make_plan
from melodrive.engine.session import Session
from melodrive.engine.unused import warn_of_settings
from melodrive.errors import MelodriveError
from melodrive.files import zipped
from melodrive.files.session_folder import layout
from melodrive.files.session_folder.saved import load_header
from melodrive.session.layers import resolve
from melodrive.session.programs.program import Program
from melodrive.settings import ANALYSIS_KEYS, Settings
from melodrive.sources.table import Origin
from melodrive.storage.seal import cipher
from melodrive.study.decisions import load_decisions
from melodrive.study.design import Study
from melodrive.study.protocol import Protocol
from melodrive.study.visits import FORMAT_VERSION, Visit, is_unblinded, next_number, visits

log = structlog.get_logger()

# The mains belongs to the room. All else must be the same for every participant.
_FIXED_KEYS = tuple(key for key in ANALYSIS_KEYS if key != "notch")


def next_session(
    study: Study, code: str, origin: Origin, settings: Settings, outputs: Outputs
) -> Session:
    """Check all that can be checked, and write nothing."""
    code, held = study.code_of(code), visits(study)
    check_seed(study, held)
    number = _number_due(study, code, held)
    warn_of_settings(settings, _FIXED_KEYS, "a study goes by its own program")
    settings, protocol = settings_for(study, settings), Protocol(study, held)
    protocol.check(terms := protocol.terms_now(settings))
    donor = study.donor_of(code, number)
    check_likeness(donor, settings, protocol.program)
    cipher(key := study.key_of(code))
    about = {
        "version": FORMAT_VERSION,
        "name": study.name,
        "participant": code,
        "session": number,
        "check": study.check_of(code),
        "protocol": protocol.version,
        "terms": terms,
    }
    folder = _free_folder(study.folder / f"{code}_{number:02}")
    return Session(
        make_plan(
            origin,
            settings,
            dataclasses.replace(outputs, record=True, folder=folder),
            program=protocol.program,
            blind=Assignment(about, load_donor(donor), protocol.analysis, study.arm_of(code), key),
        )
    )


def settings_for(study: Study, settings: Settings) -> Settings:
    """The operator's own, less those that the study decides."""
    return resolve(settings, dict.fromkeys(_FIXED_KEYS), {"program": study.program})


def check_seed(study: Study, held: Sequence[Visit]) -> None:
    """A study that is under way cannot change its seed, so that one is only warned."""
    if not study.has_example_seed:
        return
    cause = f"{study.path} has the example's seed, so anyone can work out its arms"
    if not held:
        raise MelodriveError(cause, "Have someone who holds no sessions put in random words")
    log.warning(cause, remedy="Say so in your report, or begin another study with a new seed")


def _number_due(study: Study, code: str, held: Sequence[Visit]) -> int:
    if is_unblinded(held):
        raise MelodriveError(
            f"The study {study.name} has been unblinded", "Begin another, with a new seed"
        )
    if withdrawal := load_decisions(study).withdrawn.get(code):
        raise MelodriveError(f"{code} was withdrawn: {withdrawal}", "Check the code")
    if (number := next_number(held, code)) > study.sessions:
        raise MelodriveError(
            f"{code} has had session {study.sessions} of {study.sessions}",
            "Check the code. To hold a failed session again, see: melodrive study void --help",
        )
    return number


def check_likeness(donor: Path, settings: Settings, program: Program) -> None:
    """Volumes from another index, or shaped otherwise, move in a way that the ear can tell."""
    header, settings = (
        load_header(zipped.session_in(donor) or donor),
        resolve(settings, program=program),
    )
    recorded = header.get("settings", {})
    pairs = {
        x: (recorded.get(x), getattr(settings, x)) for x in ("index", "smoothing", "reward_rate")
    }
    if program.shaping in (Memory.CALM, Memory.STILL):
        pairs["shaping"] = Analysis.of_header(header).shaping, program.shaping
    for key, (donors, ours) in pairs.items():
        if donors != ours:
            raise MelodriveError(
                f"The donor {donor} had another {key} than the study, so it would sound different",
                f"Record it with --program {settings.program}",
            )


def _free_folder(folder: Path) -> Path:
    names = (folder.name if take == 1 else f"{folder.name}_{take}" for take in count(1))
    return next(x for x in map(folder.with_name, names) if not layout.is_session(x))
