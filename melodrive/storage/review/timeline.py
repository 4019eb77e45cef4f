"""How a session went, second by second. Events are not kept: hours of them would fill a Pi."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from melodrive.events import Ending, Summary, Verdict
from melodrive.files.session_folder.event_lines import Record, channels_in, number
from melodrive.files.session_folder.saved import as_judged_today
from melodrive.indices.interface import NEUTRAL_VOLUME
from melodrive.packets import Samples
from melodrive.session.programs.program import Kind

_LONGEST_TEXT = 200
_MOST_PACES = 20


class PerSecond:
    """The mean of a value in each second. The second that ends at t is number t - 1."""

    def __init__(self) -> None:
        self._sums: dict[int, float] = {}
        self._counts: Counter[int] = Counter()

    def add(self, t: float, value: float | None) -> None:
        if value is not None:
            second = max(0, math.ceil(t) - 1)
            self._sums[second] = self._sums.get(second, 0.0) + value
            self._counts[second] += 1

    def over(self, seconds: int) -> Samples:
        means = np.full(seconds, np.nan)
        for second, total in self._sums.items():
            means[second] = total / self._counts[second]
        return means


@dataclass(slots=True)
class Timeline:
    end_s: float = 0.0
    volume: PerSecond = field(default_factory=PerSecond)
    heart_bpm: PerSecond = field(default_factory=PerSecond)
    #: One for each channel.
    quality: list[PerSecond] = field(default_factory=list)
    #: For each channel, why it was unusable, and how often.
    faults: defaultdict[int, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    phases: list[tuple[float, str]] = field(default_factory=list)
    markers: list[tuple[float, str]] = field(default_factory=list)
    #: When each gap ended, and its samples.
    losses: list[tuple[float, float]] = field(default_factory=list)
    link_drops_s: list[float] = field(default_factory=list)
    calibration_failure: str = ""
    #: Empty if the session was killed or is still running.
    summary: Record = field(default_factory=dict)
    is_blind: bool = False
    _block: object = None

    @property
    def seconds(self) -> int:
        return max(1, math.ceil(self.end_s))

    def add(self, event: Record) -> None:  # noqa: C901 - a flat table
        t = float(event["t"])
        self.end_s = max(self.end_s, t)
        match event:
            case {"event": "feedback", "volume": volume}:
                self.volume.add(t, number(volume))
            case {"event": "quality", "values": [*values]}:
                self._add_quality(t, values, event.get("reasons"))
                # A blind log has no feedback, and only when there was some is of use here.
                if self.is_blind and self._block == Kind.TRAINING:
                    self.volume.add(t, NEUTRAL_VOLUME)
            case {"event": "blind"}:
                self.is_blind = True
            case {"event": "block", "kind": kind}:
                self._block = kind
            case {"event": "heart", "rate_bpm": rate_bpm}:
                self.heart_bpm.add(t, number(rate_bpm))
            case {"event": "phase", "name": name}:
                self.phases.append((t, str(name)))
            case {"event": "marker", "text": text}:
                self.markers.append((t, str(text)))
            case {"event": "loss", "samples": samples}:
                self.losses.append((t, max(0, number(samples) or 0)))
            case {"event": "link", "state": "lost"}:
                self.link_drops_s.append(t)
            case {"event": "calibration_failed", "cause": cause}:
                self.calibration_failure = str(cause)
            case {"event": "summary"}:
                self.summary = as_judged_today(event)

    def spans(self) -> list[tuple[str, float, float]]:
        """Each phase that took any time, with its start and end."""
        ends = [*(t for t, _ in self.phases[1:]), self.end_s]
        pairs = zip(self.phases, ends, strict=False)
        return [(name, start, end) for (start, name), end in pairs if end > start]

    def during(self, phase: str) -> NDArray[np.bool_]:
        """For each second, whether it belongs to the phase."""
        is_within = np.zeros(self.seconds, bool)
        for name, start, end in self.spans():
            is_within[round(start) : round(end)] = name == phase
        return is_within

    def _add_quality(self, t: float, values: list[Any], reasons: object) -> None:
        self.quality += [PerSecond() for _ in values[len(self.quality) :]]
        for channel, value in zip(self.quality, values, strict=False):
            channel.add(t, number(value))
        for row, reason in enumerate(
            reasons[: len(values)] if isinstance(reasons, list | tuple) else ()
        ):
            if (number(values[row]) or 0) <= 0:
                self.faults[row][str(reason)] += 1


def outcome_of(timeline: Timeline, rescored: Summary | None, rate_hz: float | None) -> Summary:
    """What the session's summary said. Where that is missing or older, the rescoring stands in."""
    outcome = rescored or Summary(timeline.end_s, Ending.STOPPED, 0, 0)
    lost = sum(samples for _, samples in timeline.losses)
    figures: dict[str, Any] = {
        "feedback_s": int(np.isfinite(timeline.volume.over(timeline.seconds)).sum()),
        "loss_share": lost / (timeline.end_s * rate_hz) if rate_hz and timeline.end_s else None,
    }
    for key, read in _READERS.items():
        if key in timeline.summary:
            figures[key] = read(timeline.summary[key])
    if rescored and "alpha_seen" not in timeline.summary:
        # The two must agree, and an older summary's peak was found in another way.
        figures["alpha_peak_hz"] = rescored.alpha_peak_hz
    return replace(outcome, **figures)


def figures_of(summary: Summary) -> dict[str, Any]:
    """Those that come from the signal."""
    return {key: getattr(summary, key) for key in _READERS}


def summary_with(figures: Record) -> Summary:
    """The reverse of `figures_of`."""
    read = {key: reader(figures.get(key)) for key, reader in _READERS.items()}
    return Summary(0, Ending.STOPPED, 0, 0, **read)


def with_logged_heart(timeline: Timeline, rescored: Summary) -> Summary:
    """The summary's figures of the heart come first. A study's has none until it is rescored."""
    keys = ("pulse_bpm", "pulse_start_bpm", "pulse_end_bpm", "pace", "best_pace")
    figures: dict[str, Any] = {key: number(timeline.summary.get(key)) for key in keys}
    figures["swings_by_pace"] = _swings(timeline.summary.get("swings_by_pace"))
    in_step = {key: number(timeline.summary.get(key)) for key in ("in_step_share", "swing_bpm")}
    if None not in in_step.values():
        figures |= in_step
    return replace(rescored, **{key: x for key, x in figures.items() if x not in (None, ())})


def _interval(ends: object) -> tuple[float, float] | None:
    if not (isinstance(ends, list | tuple) and len(ends) == 2):
        return None
    low, high = map(number, ends)
    return None if low is None or high is None else (low, high)


def _swings(pairs: object) -> tuple[tuple[float, float | None], ...]:
    listed = pairs[:_MOST_PACES] if isinstance(pairs, list | tuple) else ()
    whole = (each for each in listed if isinstance(each, list | tuple) and len(each) == 2)
    return tuple((pace, number(swing_bpm)) for pace, swing_bpm in whole if number(pace))


def _text(value: object) -> str | None:
    return str(value)[:_LONGEST_TEXT] if value else None


_READERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("alpha_peak_hz", "usable_share", "loss_share", "mains_hz"), number),
    **dict.fromkeys(("alpha_change_db", "trained_change_db"), number),
    **dict.fromkeys(("alpha_change_interval_db", "trained_change_interval_db"), _interval),
    **dict.fromkeys(("trained", "unusable_cause"), _text),
    "alpha_seen": lambda is_seen: is_seen if isinstance(is_seen, bool) else None,
    "channels": lambda names: channels_in({"channels": names}),
    "verdict": lambda name: Verdict(name) if name in list(Verdict) else Verdict.UNKNOWN,
}
