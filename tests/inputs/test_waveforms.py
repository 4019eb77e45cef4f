import numpy as np
import pytest
from structlog.testing import capture_logs

from melodrive.errors import MelodriveError
from melodrive.inputs.channel_choice import Signal, choose
from melodrive.inputs.labels import is_eeg
from melodrive.inputs.matrix import from_rows
from melodrive.inputs.recording import ReadOptions
from melodrive.inputs.waveforms import counts_samples

AT = np.arange(500.0)
NOISE = np.random.default_rng(0).normal(size=(16, AT.size))
SINE = 20 * np.sin(2 * np.pi * 10 * AT / 250)
EEG = SINE / 2 + 5 * NOISE[:8]
COUNTERS = {
    "plain": AT + 70_000,
    "wrapping": AT % 256,
    "short turn": AT % 4,
    "by twos": 2 * AT % 256,
    "per packet": AT // 12,
    "large steps": (AT // 4) * 260 + AT % 4,
    "with holes": np.where(AT % 50 == 7, np.nan, AT % 32),
}
OTHERS = {
    "seconds": AT / 256,
    "rounded milliseconds": (AT / 0.3).round(),
    "jittered": 5000 + AT / 250 + NOISE[8] / 2000,
    "unix, jittered back": 1.7e9 + AT / 250 + NOISE[8] / 300,
    "bunched": 12.5 + AT // 12 * 0.047,
    "constant": np.full(AT.size, 80.0),
    "flag": 1.0 * (NOISE[8] > 0),
    "battery": 90 - AT // 150,
    "noisy battery": 3.7 + NOISE[8] / 100,
    "empty": np.full(AT.size, np.nan),
}
STILL_EEG = {
    "sine": SINE,
    "coarse sine": (SINE / 5).round(),
    "slow sine": 50 * np.sin(AT / 400),
    "drifting": 2e5 + 3 * AT + EEG[0],
    "only ever rising": 2e5 + 30 * AT + SINE,
    "clipped": np.clip(10 * EEG[0], -50, 50),
    "whole numbers": EEG[0].round(),
    "loose": 3000 * NOISE[8],
}


def names(rows, labels=(), **options):
    labels = labels or [""] * len(rows)
    signals = [Signal(at, labels[at], excerpt=row) for at, row in enumerate(rows)]
    return choose("it", signals, ReadOptions(**options)).names


def numbered(count):
    return tuple(f"ch{at + 1}" for at in range(count))


@pytest.mark.parametrize("kind", COUNTERS | OTHERS)
def test_counters_clocks_and_flags_are_not_eeg(kind):
    values = (COUNTERS | OTHERS)[kind]
    assert names([values, *EEG[:2]]) == ("ch2", "ch3")
    assert counts_samples(values) or kind not in COUNTERS


@pytest.mark.parametrize("kind", STILL_EEG)
def test_odd_eeg_stays(kind):
    assert names([STILL_EEG[kind]] * 3 + [EEG[1]]) == numbered(4)
    assert not counts_samples(STILL_EEG[kind])


@pytest.mark.parametrize("turning", [0.5, 30])
def test_a_unicorn_has_eight_channels_and_one_warning(turning):
    gravity = np.array([[0.1], [0.95], [-0.3]]) + NOISE[8:11] / 50
    rows = [*(2e5 + EEG), *gravity, *(turning * NOISE[11:14]), 0 * AT + 80, AT, 0 * AT + 1]
    with capture_logs() as logs:
        assert names(rows) == numbered(8)
    (warning,) = logs
    assert "ch14 (motion); ch15, ch17 (flat or a flag); ch16 (a counter)" in warning["event"]


@pytest.mark.parametrize("scale", [1, 1e-3, 1e-6])
def test_eeg_stays_in_any_unit_and_beside_loose_electrodes(scale):
    assert names(scale * np.vstack([EEG[:2], 2000 * NOISE[8:14]])) == numbered(8)


def test_a_flat_channel_stays_where_it_may_be_an_electrode():
    rows = [EEG[0], 0 * AT, AT]
    assert names(rows, ["P3", "P4", "x"]) == ("P3", "P4")
    assert names(rows, channels=("ch2",)) == ("ch2",)
    assert names(rows, sites=("P3", "P4")) == numbered(2)
    assert names([0 * AT, 0 * AT, AT]) == numbered(2)
    assert choose("it", [Signal(0, "a", "", True, AT)], ReadOptions()).names == ("a",)


def test_nothing_but_a_counter_is_refused():
    with pytest.raises(MelodriveError, match=r"no EEG, only ch1 \(a counter\)"):
        names([AT])


def test_a_matrix_is_judged_by_all_of_its_length():
    rows = np.tile([EEG[0], EEG[1], AT % 250], 40)
    rows[1, :8000] = 0
    assert from_rows("it", rows, [""] * 3, 250, ReadOptions()).channels == numbered(2)


@pytest.mark.parametrize("label", ["Interpolate", "INTERPOLATED", "EEG.Interpolation"])
def test_emotivs_flag_of_interpolation_is_not_eeg(label):
    assert not is_eeg(label)
