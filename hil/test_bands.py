"""Each protocol, on signal that it should reward and on signal that it should not."""

from pathlib import Path

import numpy as np
import pytest

import melodrive
from tests.support import RATE_HZ, cli, eeg, events_of, named, write_csv

EXAMPLES = Path(__file__).parents[1] / "examples"
SMR, THETA_BETA = EXAMPLES / "smr.toml", EXAMPLES / "theta-beta.toml"
CHANGE_S, END_S = 35, 55
TIME_S = np.arange(END_S * RATE_HZ) / RATE_HZ
AFTER = TIME_S >= CHANGE_S


def with_tones(*tones):
    rhythm_uv = sum(uv * np.sin(2 * np.pi * hz * TIME_S) for hz, uv in tones)
    return eeg(END_S, 6) + AFTER * rhythm_uv


def hear(program, signal_uv):
    """The summary, and the mean volume from 3 s after the change."""
    events = []
    origin = melodrive.Array(signal_uv, RATE_HZ, ["Cz", "Pz"])
    settings = melodrive.Settings(program=program, calibration_seconds=15)
    summary = melodrive.run(origin, settings, on_event=events.append)
    volumes = [e.volume for e in events if isinstance(e, melodrive.Feedback) and e.t > CHANGE_S + 3]
    return summary, np.mean(volumes)


@pytest.mark.parametrize(
    ("program", "tones", "is_rewarded"),
    [
        ("deep", [(6, 15)], True),
        ("deep", [(10.3, 20)], False),
        (SMR, [(13.5, 8)], True),
        (SMR, [(13.5, 8), (6, 15)], False),
        (SMR, [(13.5, 8), (24, 5)], False),
        (THETA_BETA, [(18, 8)], True),
        (THETA_BETA, [(6, 10)], False),
    ],
)
def test_a_protocol_rewards_only_what_it_trains(program, tones, is_rewarded):
    _, volume = hear(program, with_tones(*tones))
    assert volume < 0.3 if is_rewarded else volume >= 0.49


@pytest.mark.parametrize("program", ["deep", SMR, THETA_BETA])
@pytest.mark.parametrize("artifact", ["blinks", "muscle"])
def test_an_artifact_earns_nothing(program, artifact):
    blinks_uv = 150 * np.exp(-(((TIME_S % 0.8 - 0.4) / 0.07) ** 2))
    muscle_uv = np.diff(np.random.default_rng(1).normal(0, 40, TIME_S.size), prepend=0)
    _, volume = hear(
        program, eeg(END_S, 6) + AFTER * (blinks_uv if artifact == "blinks" else muscle_uv)
    )
    assert volume >= 0.49


def test_edges_follow_the_alpha_peak(tmp_path):
    program = tmp_path / "upper.toml"
    blocks = '[[block]]\nkind = "calibration"\nseconds = 15\n[[block]]\nkind = "training"'
    program.write_text(f'[[band]]\nname = "x"\nfrom_peak_hz = [3, 6]\naim = "up"\n{blocks}')
    slow_alpha_uv = eeg(END_S, 0) + 12 * np.sin(2 * np.pi * 8 * TIME_S)
    inside, outside = (
        hear(program, slow_alpha_uv + 8 * AFTER * np.sin(2 * np.pi * hz * TIME_S))[1]
        for hz in (12.5, 16)
    )
    assert inside < 0.25 < 0.4 < outside


def test_the_score_is_worded_for_what_was_trained_and_the_folder_replays(tmp_path):
    signal_uv = with_tones((6, 15))
    longer_uv = np.hstack([signal_uv, signal_uv[:, AFTER]])
    recording, folder = write_csv(tmp_path / "a.csv", longer_uv), tmp_path / "s"
    outcome = cli("replay", recording, "--program", "deep", "--out", folder)
    headline = "You moved as you trained: more theta against alpha than at the start."
    assert outcome.stdout.startswith(headline)
    assert "warning" not in outcome.stderr
    assert headline in Path(cli("report", folder).stdout.strip()).read_text()
    again = named(events_of(tmp_path, "replay", folder), "feedback")
    assert again == named(melodrive.read(folder).events, "feedback")


def test_a_missing_electrode_is_named(tmp_path):
    outcome = cli("replay", write_csv(tmp_path / "a.csv", eeg(5)), "--program", SMR)
    assert (outcome.status, "Cz" in outcome.stderr) == (1, True)
