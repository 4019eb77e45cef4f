"""After a long gap the headset may sit elsewhere, or on someone else."""

import numpy as np
import pytest

import melodrive
from tests.support import eeg, events_of, named

RATE_HZ = 250


def with_gap(at_s, gap_s, after_s=90):
    gap_uv = np.full((2, round(gap_s * RATE_HZ)), np.nan)
    return np.hstack([eeg(at_s, 20), gap_uv, eeg(after_s, 5, seed=1)])


def live(signal_uv, chunk=70):
    async def chunks():
        for at in range(0, signal_uv.shape[1], chunk):
            yield signal_uv[:, at : at + chunk]

    return melodrive.AsyncSource(chunks(), RATE_HZ, ["P3", "P4"])


def logged(origin, out=None, program="relax", duration=30):
    events = []
    settings = melodrive.Settings(program=program, calibration_seconds=10, duration=duration)
    melodrive.run(origin, settings, on_event=events.append, out=out)
    return [each.as_dict() for each in events]


def phases(events):
    return [each["name"] for each in named(events, "phase")][1:-1]


def volumes(events):
    return [each["volume"] for each in named(events, "feedback")]


@pytest.mark.parametrize(("gap_s", "rounds"), [(20, 1), (20.02, 2), (100, 2)])
def test_it_fits_and_calibrates_afresh_after_more_than_twenty_seconds(gap_s, rounds):
    events = logged(live(with_gap(30.4, gap_s)))
    assert phases(events) == ["fitting", "calibration", "session"] * rounds


def test_the_clock_stops_and_the_second_wearer_has_their_own_baseline():
    events = logged(live(with_gap(40.4, 45)), duration=60)
    summary = events[-1]
    assert (summary["ending"], summary["feedback_s"]) == ("completed", pytest.approx(60, abs=1))
    assert summary["usable_share"] > 0.98
    assert abs(summary["alpha_change_db"]) < 1
    assert not [each for each in named(events, "feedback") if 41 < each["t"] < 85.4 + 5 + 10]


def test_a_calibration_is_not_shared_between_two_wearers():
    events = logged(live(with_gap(15, 30)))
    began_s, ended_s = (each["t"] for each in named(events, "block")[-2:])
    assert (began_s > 45, ended_s - began_s) == (True, 10)


def test_a_program_that_is_not_patient_carries_on():
    assert phases(logged(live(with_gap(30, 25)), program="classic", duration=60)) == [
        *("fitting", "calibration", "session")
    ]


@pytest.mark.parametrize(("at_s", "after_s"), [(30.4, 90), (15, 90), (30, 6), (30, 14), (30, 0)])
def test_the_folder_replays_alike_wherever_the_session_ended(at_s, after_s, tmp_path):
    signal_uv = with_gap(at_s, 25)[:, : round((at_s + 25 + after_s) * RATE_HZ)]
    events = logged(live(signal_uv), tmp_path / "s")
    again = events_of(tmp_path, "replay", tmp_path / "s")
    assert volumes(again) == pytest.approx(volumes(events), abs=1e-9)
    assert volumes(events)


def test_a_file_with_a_long_gap_is_calibrated_again_when_the_signal_is_back():
    events = logged(melodrive.Array(with_gap(30, 25), RATE_HZ, ["P3", "P4"]))
    assert [(each["kind"], each["t"]) for each in named(events, "block")] == [
        *(("calibration", 0), ("training", 10), ("calibration", 56), ("training", 66))
    ]
    assert events[-1]["t"] == 76
