import shutil

import pytest

from melodrive.learn.model import load_model
from tests.learn.synthetic import pair_of_files, signals_of
from tests.support import RATE_HZ, cli, eeg, write_csv


def test_a_private_model_uses_the_shared_channels_across_rates(tmp_path):
    task = write_csv(tmp_path / "a.csv", eeg(21, 2, channels=3) + 5e3, ("Fz", "P4", "P3"))
    calm = write_csv(tmp_path / "b.csv", eeg(21, 15, rate_hz=128), rate_hz=128)
    outcome = cli("train", "--task", task, "--meditation", calm, "--model", tmp_path / "m")
    assert outcome.status == 0, outcome.stderr
    model = load_model(tmp_path / "m")
    assert (model.method, model.channels, model.rate_hz) == ("riemann", ("P4", "P3"), 128)
    assert (tmp_path / "m").stat().st_mode & 0o777 == 0o600
    assert [round(model.probability(each, RATE_HZ)) for each in signals_of(5, 6)] == [0, 1]


def test_a_reference_fits_the_general_model_to_a_stranger_with_larger_eeg(tmp_path):
    people = [*pair_of_files(tmp_path, 0), *pair_of_files(tmp_path, 1)]
    reference = pair_of_files(tmp_path, 2, gain=6)[1]
    outcome = cli("train", *people, "--reference", reference, "--model", tmp_path / "m")
    assert outcome.status == 0, outcome.stderr
    model = load_model(tmp_path / "m")
    assert model.method == "knn"
    assert [round(model.probability(6 * each, RATE_HZ)) for each in signals_of(5, 10)] == [0, 1]


@pytest.mark.parametrize(
    ("samples_uv", "names", "rate_hz", "words"),
    [
        (eeg(10), ("P3", "P4"), 250, "lasts only 10 s"),
        (eeg(21), ("P3", "O2"), 250, "share fewer than two EEG channels"),
        (eeg(21) * [[1], [0]], ("P3", "P4"), 250, "flat or missing"),
        (eeg(21, rate_hz=64), ("P3", "P4"), 64, "too few for a classifier"),
    ],
)
def test_unfit_recordings_are_named(tmp_path, samples_uv, names, rate_hz, words):
    task = write_csv(tmp_path / "task.csv", eeg(21, seed=1))
    bad = write_csv(tmp_path / "bad.csv", samples_uv, names, rate_hz)
    outcome = cli("train", "--task", task, "--meditation", bad, "--model", tmp_path / "m")
    assert outcome.status == 1
    assert words in outcome.stderr
    assert "bad.csv" in outcome.stderr
    assert not (tmp_path / "m").exists()


def test_one_class_and_overwriting_an_input_are_refused(tmp_path):
    task = write_csv(tmp_path / "task.csv", eeg(21))
    pair = ["--task", task, "--meditation", shutil.copy(task, tmp_path / "copy.csv")]
    assert "same recording" in cli("train", *pair, "--model", tmp_path / "m").stderr
    assert "replace an input" in cli("train", *pair, "--model", task).stderr
    assert cli("train", "--task", task, "--model", tmp_path / "m").status == 2
