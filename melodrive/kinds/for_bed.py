"""Any sitting can be held for bed."""

from dataclasses import replace

from melodrive.kinds import parts
from melodrive.kinds.kind import Result, SessionKind
from melodrive.session.programs.block_kinds import Kind

_NO_RESULT = "A sitting for bed has no result: melodrive cannot tell whether you slept."
_HEADING = ("In session", "There is nothing to do. The music will fade to silence.")
_UNUSED = dict.fromkeys(("bell_interval", "artifact_pulses"), "nothing disturbs a sitting for bed")


def for_bed(kind: SessionKind) -> SessionKind:
    """Its music dwindles. Alpha fades with sleep and with tension alike, so no EEG is judged."""
    quiet = replace(
        kind,
        name=f"{kind.name}-for-bed",
        result_stages=parts.no_verdict,
        sound=parts.bedtime_sound,
        is_for_bed=True,
        unused_settings={**kind.unused_settings, **_UNUSED},
    )
    if not kind.judges_eeg:
        return quiet
    return replace(
        quiet,
        headings={**kind.headings, Kind.TRAINING: _HEADING},
        words=lambda _: Result([_NO_RESULT]),
        judges_eeg=False,
        measure=None,
    )
