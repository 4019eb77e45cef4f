"""Tests the SVM on windows that it has not seen, honestly and as the study does."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from melodrive.errors import MelodriveError
from melodrive.learn.body.examples import WINDOW_S, Cohort, Examples, Person
from melodrive.learn.body.model import fit
from melodrive.stream import Samples

#: The study trains on 70% of each person's samples (6.1).
_TRAINING_SHARE = 0.7
#: Between the last second that is learnt from and the first that is tested.
_GAP_S = 5

#: The windows of the task, and those of the meditation.
States = tuple[Samples, Samples]
Fold = tuple[States, States]


@dataclass(frozen=True, slots=True, eq=False)
class Predictions:
    is_meditation: Samples
    probabilities: Samples


def predict(cohort: Cohort, folds: Iterable[Fold]) -> Predictions:
    truths, probabilities = [], []
    for training, test in folds:
        model = fit(*training, cohort.variability)
        truths.append(np.repeat([False, True], [len(state) for state in test]))
        probabilities.append(model.probabilities(np.vstack(test)))
    return Predictions(np.concatenate(truths), np.concatenate(probabilities))


def pooled(people: Iterable[Person]) -> States:
    task, meditation = zip(*((p.task.features, p.meditation.features) for p in people), strict=True)
    return np.vstack(task), np.vstack(meditation)


def unseen_people(cohort: Cohort) -> Iterator[Fold]:
    for person in cohort.people:
        yield pooled(other for other in cohort.people if other is not person), pooled([person])


def later_blocks(cohort: Cohort) -> Iterator[Fold]:
    for person in cohort.people:
        task, meditation = _split_in_time(person.task), _split_in_time(person.meditation)
        yield (task[0], meditation[0]), (task[1], meditation[1])


def random_split(cohort: Cohort) -> Iterator[Fold]:
    """The study's protocol, in which tested windows overlap those that were learnt."""
    generator = np.random.default_rng(0)
    for person in cohort.people:
        task, meditation = (
            np.split(generator.permutation(state), [max(1, int(_TRAINING_SHARE * len(state)))])
            for state in pooled([person])
        )
        yield (task[0], meditation[0]), (task[1], meditation[1])


def _split_in_time(examples: Examples) -> tuple[Samples, Samples]:
    ends_s = examples.ends_s
    first_tested = int(_TRAINING_SHARE * len(ends_s))
    is_learnt = ends_s <= ends_s[first_tested] - WINDOW_S - _GAP_S
    if not is_learnt.any():
        raise MelodriveError(
            "A recording is too short to train on its beginning and test on its end",
            "Record each state for at least two minutes",
        )
    return examples.features[is_learnt], examples.features[first_tested:]
