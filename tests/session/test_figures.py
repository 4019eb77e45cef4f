import numpy as np

from melodrive.kinds.rhythms import ALPHA, HEADLINES
from melodrive.session.actors import Series
from melodrive.session.figures import Figures
from melodrive.session.signal_figures import SignalFigures
from melodrive.views.terminal.narration import outcome
from tests.support import conduct, eeg, packets


def summary_of(signal_uv):
    figures = Figures(lambda samples: {"samples": samples})
    messages, _ = conduct(packets(signal_uv), calibration_seconds=10)
    both = Series(figures, SignalFigures())
    return [out for message in messages for out in both.handle(message)][-1]


def test_the_figures_of_a_relaxed_stretch_and_then_a_gap():
    summary = summary_of(np.hstack([eeg(10, 3), eeg(30, 20), np.full((2, 2500), np.nan)]))
    # Feedback begins at the fourth second, and the smoothing holds it for six into the gap.
    assert (summary.feedback_s, summary.time_relaxed_s, summary.stability) == (37, 33, 33)
    assert (summary.usable_share, summary.loss_share) == (0.75, 0.2)
    assert summary.samples == 50 * 250
    assert outcome(ALPHA, summary)[0] == HEADLINES[summary.verdict]


def test_a_session_that_never_began_has_empty_figures():
    summary = summary_of(eeg(5))
    assert (summary.time_relaxed_s, summary.alpha_peak_hz) == (0, None)
    assert len(outcome(ALPHA, summary)) == 2
