"""A session's result in the plain words that the terminal, the page and the report share."""

from collections.abc import Iterator

from melodrive.dsp.quality.grades import ADVICE
from melodrive.events import Summary, Verdict

HEADLINES = {
    Verdict.CALMER: "Calmer than at the start: your alpha rhythm grew stronger.",
    Verdict.UNCHANGED: "No clear change: your alpha rhythm stayed within its usual ups and downs.",
    Verdict.LESS_CALM: "Less calm than at the start, or drowsier: your alpha rhythm grew weaker.",
    Verdict.UNKNOWN: "No result: the session was too short, or its signal too poor, to tell.",
}
_NO_ALPHA = (
    "No alpha rhythm was seen, so this session cannot tell how relaxed you were.",
    "Next time, close your eyes from the start, move all hair from under the electrodes, and "
    "moisten the skin there.",
    "On a dry headband about one person in four shows none, however much at ease.",
    "Or try the program breathe, which follows your heart and needs no alpha.",
)
# Blinks and swallows cost anyone some seconds, which calls for no advice.
_ADVISED_BELOW_SHARE = 0.9


def result_lines(summary: Summary) -> Iterator[str]:
    """The headline, and then what it rests on."""
    if summary.pace:
        yield from _breathing_lines(summary)
    elif summary.bedtime:
        yield "A sitting for bed has no result: melodrive cannot tell whether you slept."
    else:
        yield from _eeg_lines(summary)
    if summary.pulse_start_bpm and summary.pulse_end_bpm:
        yield (
            f"Your pulse was {summary.pulse_start_bpm:.0f} at the start, "
            f"and {summary.pulse_end_bpm:.0f} at the end."
        )


def _breathing_lines(summary: Summary) -> Iterator[str]:
    if summary.extras.get("heart_sealed"):
        yield "What your heart did is sealed until the study is over."
    elif summary.in_step_share is None:
        yield "You breathed with the pace. There is no result from your heart."
        if summary.pulse_bpm is None:
            yield "That takes a clear pulse, from a Muse 2, a Muse S or a chest strap."
    elif summary.swings_by_pace:
        yield from _search_lines(summary)
    else:
        yield f"Your heart was in step with your breath {summary.in_step_share:.0%} of the time."
        yield f"With each breath it rose and fell by about {summary.swing_bpm:.0f} beats a minute."


def _search_lines(summary: Summary) -> Iterator[str]:
    if summary.best_pace:
        yield f"Your heart swung most at {summary.best_pace:g} breaths a minute."
    else:
        yield "The paces cannot be told apart this time, so yours stays as it was."
    swings = (
        f"{'no pulse' if swing_bpm is None else f'{swing_bpm:.0f}'} at {pace:g}"
        for pace, swing_bpm in summary.swings_by_pace
    )
    yield f"The swing in beats a minute, by pace: {', '.join(swings)}."


def _eeg_lines(summary: Summary) -> Iterator[str]:
    if summary.alpha_seen is False:
        yield from _NO_ALPHA
    if summary.trained:
        yield from _trained_lines(summary)
    elif summary.alpha_seen is not False:
        yield from _alpha_lines(summary)


def _alpha_lines(summary: Summary) -> Iterator[str]:
    yield HEADLINES[summary.verdict]
    change_db, interval_db = summary.alpha_change_db, summary.alpha_change_interval_db
    if change_db is None or interval_db is None:
        return
    low_db, high_db = interval_db
    yield (
        f"Alpha against your calibration: {change_db:+z.1f} dB "
        f"(likely between {low_db:+z.1f} and {high_db:+z.1f})."
    )
    if summary.alpha_peak_hz:
        yield f"Alpha peak: {summary.alpha_peak_hz:.1f} Hz."


def _trained_lines(summary: Summary) -> Iterator[str]:
    trained, change_db = summary.trained, summary.trained_change_db
    interval_db = summary.trained_change_interval_db
    if change_db is None or interval_db is None:
        yield HEADLINES[Verdict.UNKNOWN]
        return
    low_db, high_db = interval_db
    if low_db > 0:
        yield f"You moved as you trained: {trained} than at the start."
    elif high_db < 0:
        yield f"You moved the other way: the aim was {trained}."
    else:
        yield f"No clear change: the aim was {trained}."
    yield (
        f"Towards that aim, against your calibration: {change_db:+z.1f} dB "
        f"(likely between {low_db:+z.1f} and {high_db:+z.1f})."
    )


def signal_lines(summary: Summary) -> Iterator[str]:
    """How far the signal can be trusted, and what to do if that is not far."""
    usable_share, channels = summary.usable_share, summary.channels
    if usable_share is not None:
        source = f", from {', '.join(channels)}" if channels else ""
        yield f"Usable signal: {usable_share:.0%}{source}."
    yield from trouble_lines(summary)


def trouble_lines(summary: Summary) -> Iterator[str]:
    mains_hz, cause = summary.mains_hz, summary.unusable_cause
    if mains_hz:
        yield f"Mains hum at {mains_hz:g} Hz was removed."
    if cause and (summary.usable_share or 0) < _ADVISED_BELOW_SHARE:
        advice = next((f": {text}" for key, text in ADVICE.items() if key == cause and text), "")
        yield f"The main trouble was “{cause}”{advice.rstrip('.')}."
