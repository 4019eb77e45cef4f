import numpy as np
import pytest

import melodrive
from melodrive.analysis import Memory
from melodrive.indices.shaping import Shaper, shaper_for
from tests.support import eeg

T = np.arange(1, 1200 * 25) / 25


def shaped(index, reward_rate=0.65, memory=Memory.SITTING):
    shaper = Shaper(reward_rate, memory)
    return np.array([shaper.volume(t, value) for t, value in zip(T, index, strict=False)])


def wavering(scale=1.0):
    return scale * np.random.default_rng(0).standard_normal(T.size)


@pytest.mark.parametrize("reward_rate", [0.3, 0.65, 0.8])
@pytest.mark.parametrize("scale", [0.01, 100])
def test_anyone_is_rewarded_about_as_often_as_asked_over_a_wide_range(reward_rate, scale):
    volumes = shaped(7 + wavering(scale), reward_rate)
    assert np.mean(volumes < 0.5) == pytest.approx(reward_rate, abs=0.08)
    assert np.ptp(np.percentile(volumes, (10, 90))) > 0.5


def test_the_volume_swells_and_does_not_flutter():
    power = np.abs(np.fft.rfft((volumes := shaped(wavering())) - volumes.mean())) ** 2
    assert power[np.fft.rfftfreq(volumes.size, 1 / 25) > 1].sum() < 0.02 * power.sum()


def rewarded(volumes, from_s, to_s):
    return np.mean(volumes[(from_s < T) & (to_s >= T)] < 0.5)


def test_a_lasting_rise_brings_more_music_for_the_rest_of_the_sitting():
    volumes = shaped(wavering(8) + 3 * (T > 600))
    assert rewarded(volumes, 900, 1200) > 0.95


@pytest.mark.parametrize("fall_at_s", [150, 840])
def test_a_lasting_fall_brings_rain_and_then_relief(fall_at_s):
    volumes = shaped(wavering(8) - 3 * (fall_at_s < T))
    assert rewarded(volumes, fall_at_s + 5, fall_at_s + 75) < 0.2
    assert 0.4 < rewarded(volumes, fall_at_s + 180, fall_at_s + 360) < 0.7


def test_relief_never_brings_the_full_bloom():
    volumes = shaped(wavering(8) - 6 * (T > 840))
    assert volumes[T > 850].min() > 0.12 > volumes[T < 840].min()


@pytest.mark.parametrize(("drift_db", "low", "high"), [(-3, 0.4, 0.6), (3, 0.85, 1)])
def test_a_slow_drift_is_heard_and_leaves_nobody_in_the_rain(drift_db, low, high):
    assert low < rewarded(shaped(wavering(8) + drift_db * T / T[-1]), 600, 1200) < high


@pytest.mark.parametrize(
    ("program", "memory"),
    [("relax", "calm"), ('shaping = "sitting"', "sitting"), ("", "recent")],
)
def test_only_a_program_that_asks_for_it_remembers_the_sitting(program, memory, tmp_path):
    if program != "relax":
        blocks = 'block = [{kind = "calibration", seconds = 30}, {kind = "training"}]'
        text = f'index = "relative"\nreward_rate = 0.65\n{program}\n{blocks}'
        (program := tmp_path / "own.toml").write_text(text)
    signal_uv = np.hstack([eeg(60, 10), eeg(30, 5, seed=1)])
    events = []
    origin = melodrive.Array(signal_uv, 250, ["P3", "P4"])
    melodrive.run(origin, melodrive.Settings(program=program), on_event=events.append)
    feedback = [each for each in events if isinstance(each, melodrive.Feedback)]
    for each in Memory:
        shaper = shaper_for(0.65, each)
        is_alike = all(shaper.volume(e.t, e.index) == e.volume for e in feedback)
        assert is_alike == (each == memory)


def test_with_a_short_memory_a_lasting_rise_becomes_the_new_normal():
    volumes = shaped(wavering() + 3 * (T > 100), memory=Memory.RECENT)
    assert volumes[(T > 102) & (T < 125)].max() < 0.3
    assert volumes[T > 150].max() > 0.8


@pytest.mark.parametrize(("step", "low", "high"), [(3, 0.5, 0.5), (-3, 0.9, 1)])
def test_bad_signal_lets_a_reward_go_and_earns_none(step, low, high):
    index = np.where(T > 65, np.nan, wavering() + step * (T > 60))
    assert low <= shaped(index[T < 70])[-1] <= high


def test_shaping_changes_the_volume_and_neither_the_index_nor_the_scores():
    origin = melodrive.Array(np.hstack([eeg(10, 4), eeg(50, 12)]), 250, ["P3", "P4"])
    runs = []
    for reward_rate in (None, 0.3):
        events, settings = [], {"index": "alpha", "calibration_seconds": 10}
        melodrive.run(
            origin, melodrive.Settings(reward_rate=reward_rate, **settings), on_event=events.append
        )
        feedback = [each for each in events if isinstance(each, melodrive.Feedback)]
        runs.append((events[-1], [e.index for e in feedback], [e.volume for e in feedback]))
    assert runs[0][:2] == runs[1][:2]
    assert runs[0][2] != runs[1][2]


def heard_db(memory, indices):
    return 20 * np.log10(list(map(shaper_for(0.65, memory).volume, T.tolist(), indices.tolist())))


@pytest.mark.parametrize(("memory", "most_db"), [(Memory.CALM, 6), (Memory.STILL, 3)])
def test_the_water_never_surges_even_when_alpha_or_the_signal_goes(memory, most_db):
    indices = wavering(8) + 20 * (T % 200 < 100)
    indices[(T % 200 > 60) & (T % 200 < 80)] = np.nan
    levels_db, steps = heard_db(memory, indices), np.count_nonzero(T[0] + 3 > T)
    assert np.ptp(levels_db) > 15
    assert (levels_db[steps:] - levels_db[:-steps]).max() == pytest.approx(most_db, abs=0.1)


def test_bad_signal_lets_a_reward_go_but_not_in_bed():
    indices = np.where(T < 300, wavering(8) + 20 * (T > 250), np.nan)
    calm, still = (heard_db(each, indices)[T >= 300] for each in (Memory.CALM, Memory.STILL))
    assert calm[0] < -15
    assert 10 ** (calm[-1] / 20) == pytest.approx(0.5)
    assert np.ptp(still) == 0
