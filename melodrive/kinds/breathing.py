"""The sittings that lead the breath and follow the heart: at one pace, or in search of one."""

from dataclasses import replace

from melodrive.events import Phase, Summary
from melodrive.kinds import parts, spoken
from melodrive.kinds.kind import HEADINGS, Measure, Result, SessionKind
from melodrive.session.phrases import HOW_TO_BREATHE
from melodrive.session.programs.block_kinds import Kind

_NO_RESULT_BRIEF = "No result from the heart"


def _words(summary: Summary) -> Result:
    share = summary.in_step_share
    if summary.extras.get("heart_sealed"):
        return Result(["What your heart did is sealed until the study is over."])
    if share is None or summary.swing_bpm is None:
        lines = ["You breathed with the pace. There is no result from your heart."]
        if summary.pulse_bpm is None:
            lines.append("That takes a clear pulse, from a Muse 2, a Muse S or a chest strap.")
        return Result(lines, brief=_NO_RESULT_BRIEF, spoken=spoken.NO_PULSE)
    lines = [
        f"Your heart was in step with your breath {share:.0%} of the time.",
        f"With each breath it rose and fell by about {summary.swing_bpm:.0f} beats a minute.",
    ]
    said = (spoken.SELDOM_IN_STEP, spoken.PARTLY_IN_STEP, spoken.MOSTLY_IN_STEP)[
        min(2, int(3 * share))
    ]
    if summary.swings_by_pace:
        lines = _search_lines(summary)
        said = spoken.PACE_FOUND if summary.best_pace else spoken.PACES_ALIKE
    return Result(lines, brief=f"In step {share:.0%} of the time", spoken=said)


def _search_lines(summary: Summary) -> list[str]:
    headline = "The paces cannot be told apart this time, so yours stays as it was."
    if summary.best_pace:
        headline = f"Your heart swung most at {summary.best_pace:g} breaths a minute."
    swings = (
        f"{'no pulse' if swing_bpm is None else f'{swing_bpm:.0f}'} at {pace:g}"
        for pace, swing_bpm in summary.swings_by_pace
    )
    return [headline, f"The swing in beats a minute, by pace: {', '.join(swings)}."]


SWING = Measure(
    name="heart's swing",
    meaning="how far your heart rate rose and fell with each breath",
    unit="bpm",
    sessions="breathing sessions with a pulse",
    of=lambda summary: summary.swing_bpm,
)
BREATHING = SessionKind(
    name="breathing",
    fitting=parts.pulse_fitting,
    leads_breath=True,
    unused_settings={"reward_rate": "the music blooms when your heart follows your breath"},
    headings={
        **HEADINGS,
        Phase.FITTING: ("Getting ready", HOW_TO_BREATHE),
        Kind.TRAINING: ("Breathing", "Breathe lightly, and stop if you feel dizzy."),
    },
    words=_words,
    measure=SWING,
)
#: Most of its paces are not the sitter's own, so its swing is no progress.
PACE_SEARCH = replace(BREATHING, name="pace-search", measure=None)
