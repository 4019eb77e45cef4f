"""Amends a protocol, voids a session or withdraws a participant. Each says what it has done."""

from dataclasses import replace

from melodrive.errors import MelodriveError
from melodrive.settings import Settings
from melodrive.study.decisions import decision_now, editing_decisions
from melodrive.study.design import Study
from melodrive.study.next_session import check_likeness, settings_for
from melodrive.study.protocol import Protocol
from melodrive.study.visits import is_unblinded, next_number, visits


def amend(study: Study, settings: Settings, reason: str) -> list[str]:
    """Make what the files say now the protocol's next version."""
    held = visits(study)
    protocol, settings = Protocol(study, held), settings_for(study, settings)
    if not protocol.is_fixed:
        raise MelodriveError(
            f"Nobody has trained in {study.name} yet, so there is no protocol to amend",
            "Change its files as you like",
        )
    terms = protocol.terms_now(settings)
    if not (changes := protocol.changes_in(terms)):
        raise MelodriveError(
            f"Nothing differs from version {protocol.version} of the protocol",
            "Change the study's file or its program first",
        )
    for donor in study.donors:
        check_likeness(donor, settings, protocol.program)
    decision = decision_now(reason, after_unblinding=is_unblinded(held))
    with editing_decisions(study) as decisions:
        if len(decisions.amendments) + 1 != protocol.version:
            raise MelodriveError("The protocol was amended meanwhile", "Run this command again")
        decisions.amendments.append(replace(decision, terms=terms))
    return [f"Version {protocol.version + 1} of the protocol:", *(f"  {each}" for each in changes)]


def void(study: Study, code: str, number: int, reason: str) -> list[str]:
    """Make a session count for nothing. Its folder stays as it is."""
    code, held = study.code_of(code), visits(study)
    theirs = [each for each in held if (each.participant, each.number) == (code, number)]
    if any(each.is_running for each in theirs):
        raise MelodriveError(f"Session {number} of {code} is running", "Stop it first")
    if not (counted := [each for each in theirs if each.counts]):
        raise MelodriveError(
            f"{code} has no session {number} that counts: one that is void, "
            "or that never came to training, does not",
            f"See: melodrive study status {study.path}",
        )
    name = counted[-1].session.folder.name
    with editing_decisions(study) as decisions:
        decisions.voided[name] = decision_now(reason, after_unblinding=is_unblinded(held))
    said = f"Session {number} of {code} is void, and is kept in {name}."
    if is_unblinded(held) or code in decisions.withdrawn:
        return [said]
    if next_number(visits(study), code) > number:
        return [said, "It is not held again, because a later one has been held."]
    return [said, "It is held again at their next visit."]


def withdraw(study: Study, code: str, reason: str) -> list[str]:
    """Hold no more sessions for a participant. Their place in the allocation stays theirs."""
    code, held = study.code_of(code), visits(study)
    decision = decision_now(reason, after_unblinding=is_unblinded(held))
    with editing_decisions(study) as decisions:
        if earlier := decisions.withdrawn.get(code):
            raise MelodriveError(f"{code} was already withdrawn: {earlier}", "Check the code")
        decisions.withdrawn[code] = decision
    return [f"{code} is withdrawn, and their sessions are kept. Leave the code in participants."]
