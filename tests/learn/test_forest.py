import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier

from melodrive.learn.forest import as_arrays, grow_forest

EXAMPLES = np.random.default_rng(0).standard_normal((120, 9))
LABELS = (EXAMPLES[:, 7] + 0.5 * EXAMPLES[:, 2] > 0).astype(int)


def test_the_arrays_give_the_probabilities_of_scikit_learn():
    columns = np.array([7, 1, 4])
    fitted = RandomForestClassifier(10, random_state=0).fit(EXAMPLES[:80, columns], LABELS[:80])
    forest = as_arrays(fitted, columns)
    ours = [forest.probability(row[None]) for row in EXAMPLES]
    assert ours == pytest.approx(fitted.predict_proba(EXAMPLES[:, columns])[:, 1])


def test_the_trees_use_the_five_best_features(monkeypatch):
    # The full forest takes seconds to grow.
    monkeypatch.setattr("melodrive.learn.forest.MOST_TREES", 20)
    monkeypatch.setattr("melodrive.learn.forest._TUNING_TREES", 3)
    forest, importances = grow_forest(EXAMPLES, LABELS, lambda _: None)
    assert forest.roots.size == 20
    assert set(forest.feature) == set(np.argsort(importances)[-5:]) > {2, 7}
