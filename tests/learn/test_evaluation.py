import numpy as np
import pytest

from melodrive.learn import evaluation
from melodrive.learn.training import referenced_apart
from tests.learn.synthetic import person_of, recipe_for, signals_of
from tests.support import eeg

KNN = recipe_for("knn")


def test_a_minute_trains_on_39_seconds_and_tests_from_40():
    [([early], [late])] = evaluation.later_blocks([person_of(KNN, signals_of(0, 60))])
    assert [take.seconds.max() for take in early] == [39, 39]
    assert [take.seconds.min() for take in late] == [42, 42]


def test_nobody_is_in_both_training_and_test():
    people = [person_of(KNN, signals_of(seed), name=f"{seed}") for seed in range(3)]
    names = [
        [{person.task.name for person in side} for side in fold]
        for fold in evaluation.unseen_people(people)
    ]
    assert names == [[{"1", "2"}, {"0"}], [{"0", "2"}, {"1"}], [{"0", "1"}, {"2"}]]


def test_a_window_is_no_part_of_its_reference():
    task_uv, meditation_uv = signals_of(0)
    task_uv[:, 5000:] *= 2
    first, second = referenced_apart(person_of(KNN, [task_uv, meditation_uv]))
    changes = (first.task.measures.mean(), second.task.measures.mean())
    assert changes == pytest.approx((-np.log(4), np.log(4)), abs=0.3)


def test_with_nothing_to_learn_only_the_random_split_does_well():
    people = [
        person_of(KNN, [eeg(60, seed=seed), eeg(60, seed=seed + 9)], name=f"{seed}")
        for seed in range(4)
    ]
    honest, flattering = (
        evaluation.evaluate(KNN, people, protocol).predictions.scores["auc"]
        for protocol in (evaluation.unseen_people, evaluation.random_windows)
    )
    assert honest < 0.65 < flattering
