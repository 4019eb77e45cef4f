"""What `sonify` finds in a recording, as events and in words."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from melodrive import electrodes
from melodrive.dsp.artifacts import survey
from melodrive.dsp.artifacts.detector import Detector
from melodrive.dsp.bands import mu
from melodrive.dsp.filters import bridge
from melodrive.events import Artifact, Ending, Event, Marker, Totals
from melodrive.inputs.recording import Recording
from melodrive.packets import Samples
from melodrive.session.messages import Message
from melodrive.support.progress import progress

# A long artifact is reported again at this interval.
_REPEAT_S = 0.5


@dataclass(frozen=True, slots=True)
class Findings:
    recording: Recording
    artifacts: list[Artifact]
    #: For each sample, whether the alarm sounds.
    alarm: np.ndarray
    mu_uv: Samples
    bad_channels: dict[str, str]
    #: For each marker text and mu channel: the change of power in percent, and the trials.
    changes: list[dict[str, Any]]

    @classmethod
    def of(cls, recording: Recording, detector: Detector, mu_names: Sequence[str]) -> "Findings":
        signal_uv, rate_hz, names = recording.samples_uv, recording.rate_hz, recording.channels
        mu_rows = electrodes.locate(mu_names, names, "--mu-channels")
        bad = survey.bad_channels(signal_uv, rate_hz, recording.info.full_scale_uv)
        # A bad channel would drown the others, unless there are no others.
        rows = [row for row in range(len(names)) if row not in bad] or range(len(names))
        alarm, artifacts = np.zeros(recording.samples, bool), []
        with progress("Looking for artifacts", len(rows)) as done:
            for count, row in enumerate(rows):
                for start, stop in survey.artifact_spans(signal_uv[row], detector):
                    alarm[start:stop] = True
                    last = stop - round(survey.ALARM_S * rate_hz)
                    onsets_t = np.arange(start, last + 1, round(_REPEAT_S * rate_hz)) / rate_hz
                    artifacts += [Artifact(t, names[row], t) for t in onsets_t.tolist()]
                done(count + 1)
        envelopes_uv = {names[row]: _envelope(signal_uv[row], rate_hz) for row in mu_rows}
        mean_uv = np.mean(list(envelopes_uv.values()), axis=0)
        changes = list(_changes(recording, envelopes_uv))
        return cls(recording, artifacts, alarm, mean_uv, {names[r]: bad[r] for r in bad}, changes)

    def messages(self) -> list[Message]:
        recording = self.recording
        marked = [
            Marker(each.sample / recording.rate_hz, each.text, each.sample)
            for each in recording.markers
        ]
        timed: list[Event] = [*self.artifacts, *marked]
        figures = {"bad_channels": self.bad_channels, "mu_changes": self.changes}
        counts = (recording.samples - recording.missing, recording.missing, 0, 0)
        summary = Totals(recording.duration_s, Ending.COMPLETED, *counts, figures)
        return [*sorted(timed, key=lambda each: each.t), summary]

    def lines(self) -> Iterator[str]:
        counts = Counter(each.channel for each in self.artifacts).most_common(8)
        where = f" (most in {', '.join(f'{name} {n}' for name, n in counts)})" if counts else ""
        yield f"Artifacts: {len(self.artifacts)}{where}"
        bad = ", ".join(f"{name} ({why})" for name, why in self.bad_channels.items())
        yield f"Bad channels: {bad or 'none'}"
        for each in self.changes:
            kind = "ERD" if each["percent"] < 0 else "ERS"
            yield (
                f"Mu after {each['marker']} at {each['channel']}: {each['percent']:+.0f} % "
                f"({kind}, {each['trials']} trials)"
            )


def _envelope(signal_uv: Samples, rate_hz: float) -> Samples:
    return np.where(np.isnan(signal_uv), np.nan, mu.envelope(bridge(signal_uv[None])[0], rate_hz))


def _changes(recording: Recording, envelopes_uv: dict[str, Samples]) -> Iterator[dict[str, Any]]:
    onsets = defaultdict(list)
    for marker in recording.markers:
        onsets[marker.text].append(marker.sample)
    for text in sorted(onsets):
        for channel, amplitude_uv in envelopes_uv.items():
            percent, trials = mu.power_change(amplitude_uv, recording.rate_hz, onsets[text])
            if trials:
                yield {"marker": text, "channel": channel, "percent": percent, "trials": trials}
