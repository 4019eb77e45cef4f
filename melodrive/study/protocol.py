"""Holds a study to its protocol. The first training fixes it, and only an amendment changes it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import structlog

from melodrive.analysis import Analysis
from melodrive.errors import MelodriveError, blaming
from melodrive.files.session_folder import layout
from melodrive.session.programs.block_kinds import Kind
from melodrive.session.programs.program import Block, Program
from melodrive.session.programs.toml_file import load_program
from melodrive.settings import Settings
from melodrive.study.decisions import FILE, are_terms, load_decisions
from melodrive.study.design import Study
from melodrive.study.terms import (
    SOUND_KEYS,
    Terms,
    changes,
    terms_of_design,
    terms_of_program,
    terms_of_settings,
)
from melodrive.study.visits import Visit

log = structlog.get_logger()

_MOST_CHANGES_NAMED = 8


class Protocol:
    """Its versions, from the sessions and the amendments, beside what the files say now."""

    def __init__(self, study: Study, held: Sequence[Visit]) -> None:
        self._study = study
        self.amendments = load_decisions(study).amendments
        #: The one in force.
        self.version = 1 + len(self.amendments)
        trained = (each for each in held if each.had_training)
        self._trained = sorted(trained, key=lambda each: each.session.placed_s)
        #: Each version's terms. A later session may know some that an earlier one could not.
        self._terms = [{}, *(dict(each.terms) for each in self.amendments)]
        for visit in self._trained:
            version, terms = _protocol_of(visit)
            if version > self.version:
                raise MelodriveError(
                    f"{visit.session.folder} had version {version} of the protocol, "
                    "and its amendment is missing",
                    f"Restore {study.folder / FILE} from a copy",
                )
            self._terms[version - 1] |= terms

    @property
    def is_fixed(self) -> bool:
        return bool(self._trained)

    @property
    def analysis(self) -> Analysis | None:
        """An upgrade of melodrive must not change how the rest of a study is analysed."""
        if not self._trained:
            return None
        with blaming(self._trained[-1].session.folder):
            return Analysis.of_header(self._trained[-1].header)

    @cached_property
    def program(self) -> Program:
        """With the study's rests. A shipped one stays as it was, whatever an upgrade brings."""
        if visit := self._last_with_shipped_program():
            program = load_program(str(visit.session.folder / layout.PROGRAM))
            # No shipped program begins with a rest, so that is one of the study's pair.
            had_rests = program.blocks[0].kind is Kind.REST
            blocks = program.blocks[1:-1] if had_rests else program.blocks
        else:
            program = load_program(self._study.program)
            blocks = program.timed(Settings(), live=True).blocks
        rest = (Block(Kind.REST, self._study.rest_s),) if self._study.rest_s else ()
        return replace(program, blocks=(*rest, *blocks, *rest))

    def terms_now(self, settings: Settings | None) -> Terms:
        """Without settings, as for a look at the results, the program need not be at hand."""
        terms = terms_of_design(self._study)
        try:
            program = self.program
        except MelodriveError as error:
            if settings is not None:
                raise
            log.warning(f"The program is not checked for changes. {error.cause}")
            return terms
        terms |= terms_of_program(program, is_as_run=bool(self._last_with_shipped_program()))
        return terms if settings is None else terms | terms_of_settings(settings, program)

    def changes_in(self, terms: Terms) -> list[str]:
        return changes(self._terms[-1], terms)

    def check(self, terms: Terms) -> None:
        """Refuse terms that are not those in force."""
        if not (found := self.changes_in(terms)):
            return
        named, others = found[:_MOST_CHANGES_NAMED], found[_MOST_CHANGES_NAMED:]
        more = f"; and {len(others)} more" if others else ""
        raise MelodriveError(
            f"The protocol of {self._study.name} has changed: {'; '.join(named)}{more}",
            f'Change it back, or run: melodrive study amend {self._study.path} --reason "..."',
        )

    def version_of(self, visit: Visit) -> int | None:
        """None for one that was held before the protocol was fixed, and in another way."""
        version, terms = _protocol_of(visit)
        is_known = version <= self.version and not changes(self._terms[version - 1], terms)
        return version if is_known else None

    def _last_with_shipped_program(self) -> Visit | None:
        for visit in reversed(self._trained) if self._study.has_shipped_program else ():
            name = str(visit.header.get("settings", {}).get("program"))
            if name.lower() == self._study.program.lower():
                return visit
        return None


def _protocol_of(visit: Visit) -> tuple[int, Terms]:
    """The version and the terms under which it was held."""
    match visit.header["study"]:
        case {"protocol": int(version), "terms": terms} if version > 0 and are_terms(terms):
            return version, terms
    # A folder that names no protocol still has the program and the settings that it ran with.
    try:
        program = load_program(str(visit.session.folder / layout.PROGRAM))
        recorded = visit.header.get("settings", {})
        settings = Settings().updated({key: recorded.get(key) for key in SOUND_KEYS})
    except MelodriveError:
        return 1, {}
    return 1, terms_of_program(program, is_as_run=True) | terms_of_settings(settings, program)
