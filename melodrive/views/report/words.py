"""The page's sentences, for a reader who knows nothing of EEG."""

from datetime import datetime

from melodrive.events import Summary
from melodrive.views.report.course import Course
from melodrive.views.verdict import result_lines

BAND_MEANINGS = {
    "delta": "slow drift, sleep",
    "theta": "drowsy, dreamy",
    "alpha": "calm, awake",
    "beta": "thinking",
    "gamma": "effort, muscles",
}
_LONGEST_TEXT = 80
_ENDINGS = {
    "stopped": "The session was stopped early.",
    "not_worn": "The session ended because the headset was not being worn.",
    "failed": "The session ended with a fault.",
}


def verdict(course: Course, outcome: Summary) -> list[str]:
    """The headline, and then what it rests on."""
    if not outcome.feedback_s:
        if course.last_span("session").stop and not course.last_span("calibration").stop:
            return ["This session was a recording with no feedback, so it has no result."]
        if course.last_span("session").stop:
            return ["This session ended before any relaxation was measured."]
        return ["This session ended before its calibration was complete."]
    return list(result_lines(outcome))


def ending(course: Course) -> str:
    if not course.summary:
        return "This session was cut off or is still running. The page shows what was saved."
    return _ENDINGS.get(str(course.summary.get("ending")), "")


def date(started: datetime) -> str:
    return f"{started:%A} {started.day} {started:%B %Y, %H:%M}"


def percent(share: float) -> str:
    """A small loss is not rounded to none."""
    if 0 < share < 0.001:
        return "<0.1\xa0%"
    return f"{100 * share:.{1 if 0 < share < 0.03 else 0}f}\xa0%"


def short(text: object) -> str:
    whole = str(text)
    return whole if len(whole) <= _LONGEST_TEXT else f"{whole[: _LONGEST_TEXT - 1]}…"
