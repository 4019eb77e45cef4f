"""A study's sessions: those that were held, the next one, and the end of the blind."""

import dataclasses
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

import structlog

from melodrive.engine.blind import Assignment
from melodrive.engine.donors import load_donor
from melodrive.engine.outputs import Outputs
from melodrive.engine.session import Session
from melodrive.engine.unused import warn_of_settings
from melodrive.errors import MelodriveError
from melodrive.files import zipped
from melodrive.files.session_folder import layout
from melodrive.files.session_folder.saved import load_header
from melodrive.session.layers import resolve
from melodrive.session.programs.program import Block, Kind, Program
from melodrive.session.programs.toml_file import load_program
from melodrive.settings import ANALYSIS_KEYS, Settings
from melodrive.sources.table import Origin
from melodrive.storage.history import Label, PastSession, history
from melodrive.storage.seal import cipher, unsealed
from melodrive.study.design import Study
from melodrive.support.disk import write_atomically
from melodrive.support.strict_json import to_json

log = structlog.get_logger()

FORMAT_VERSION = 1
# The mains belongs to the room. All else must be the same for every participant.
_FIXED_KEYS = tuple(key for key in ANALYSIS_KEYS if key != "notch")


@dataclass(frozen=True, slots=True)
class Visit:
    participant: str
    number: int
    session: PastSession

    @property
    def had_feedback(self) -> bool:
        """One that never came so far is held again, under the same number."""
        return (self.session.folder / layout.SEALED).exists()

    @property
    def is_blind(self) -> bool:
        return not (self.session.folder / layout.UNBLINDED).exists()


def visits(study: Study) -> list[Visit]:
    """By participant and session. It refuses a study file that would now allocate otherwise."""
    found = []
    for session in reversed(history(study.folder)):
        is_readable = Label.UNREADABLE not in session.labels
        match load_header(session.folder).get("study") if is_readable else None:
            case {"participant": str(code), "session": int(number), "check": check}:
                if code not in study.participants or check != study.check_of(code):
                    raise MelodriveError(
                        f"{study.path} no longer allocates {code} as it did for {session.folder}",
                        "Restore its seed, block_size and order of participants",
                    )
                found.append(Visit(code, number, session))
            case _:
                log.warning(f"Left out {session.folder}, which is no readable session of a study")
    return sorted(found, key=lambda each: (study.participants.index(each.participant), each.number))


def next_session(
    study: Study, code: str, origin: Origin, settings: Settings, outputs: Outputs
) -> Session:
    """Check all that can be checked, and write nothing."""
    code, held = study.code_of(code), visits(study)
    if not all(each.is_blind for each in held):
        raise MelodriveError(
            f"The study {study.name} has been unblinded", "Begin another, with a new seed"
        )
    numbers = [each.number for each in held if each.participant == code and each.had_feedback]
    if (number := max(numbers, default=0) + 1) > study.sessions:
        raise MelodriveError(
            f"{code} has had session {study.sessions} of {study.sessions}",
            f"Check the code, or raise sessions in {study.path}",
        )
    warn_of_settings(settings, _FIXED_KEYS, "a study goes by its own program")
    settings = resolve(settings, dict.fromkeys(_FIXED_KEYS), {"program": study.program})
    program = _with_rests(load_program(study.program), study.rest_s)
    donor = study.donor_of(code, number)
    _check_likeness(donor, resolve(settings, program=program))
    cipher(key := study.key_of(code))
    about = {
        "version": FORMAT_VERSION,
        "name": study.name,
        "participant": code,
        "session": number,
        "check": study.check_of(code),
    }
    folder = _free_folder(study.folder / f"{code}_{number:02}")
    return Session(
        origin,
        settings,
        dataclasses.replace(outputs, record=True, folder=folder),
        program=program,
        blind=Assignment(about, load_donor(donor), study.arm_of(code), key),
    )


def unblind(study: Study) -> list[str]:
    """Give each session a file with its arm and its feedback, and return who took part."""
    if not (held := visits(study)):
        raise MelodriveError(f"{study.folder} holds no session to unblind", "Check the study file")
    if running := [each for each in held if Label.RUNNING in each.session.labels]:
        raise MelodriveError(f"{running[0].session.folder} is running", "Wait for its end")
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    for visit in (each for each in held if each.is_blind):
        folder = visit.session.folder
        secrets, lines = unsealed(folder, study.key_of(visit.participant))
        allocated = {"arm": study.arm_of(visit.participant), "unblinded": now}
        first = {"event": "arm", "t": 0.0, "version": FORMAT_VERSION, **allocated, **secrets}
        write_atomically(folder / layout.UNBLINDED, [f"{to_json(first)}\n".encode(), lines])
    return list(dict.fromkeys(each.participant for each in held))


def _with_rests(program: Program, rest_s: int) -> Program:
    rest = (Block(Kind.REST, rest_s),) if rest_s else ()
    blocks = program.timed(Settings(), live=True).blocks
    return dataclasses.replace(program, blocks=(*rest, *blocks, *rest))


def _check_likeness(donor: Path, settings: Settings) -> None:
    """Volumes from another index, or shaped otherwise, move in a way that the ear can tell."""
    recorded = load_header(zipped.session_in(donor) or donor).get("settings", {})
    for key in ("index", "smoothing", "reward_rate"):
        if recorded.get(key) != getattr(settings, key):
            raise MelodriveError(
                f"The donor {donor} had another {key} than the study, so it would sound different",
                f"Record it with --program {settings.program}",
            )


def _free_folder(folder: Path) -> Path:
    names = (folder.name if take == 1 else f"{folder.name}_{take}" for take in count(1))
    return next(x for x in map(folder.with_name, names) if not layout.is_session(x))
