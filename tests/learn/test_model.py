import json
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

from melodrive.errors import MelodriveError
from melodrive.learn.model import load_model
from melodrive.learn.training import fit
from tests.learn.synthetic import person_of, recipe_for, signals_of
from tests.support import RATE_HZ

FROZEN = Path(__file__).parents[1] / "frozen"
METHODS = ("riemann", "forest", "logistic", "knn")


def frozen(method):
    return FROZEN / f"model-v1-{method}.json"


@pytest.mark.parametrize("method", METHODS)
def test_frozen_models_still_tell_the_states_apart_at_two_rates(method):
    model = load_model(frozen(method))
    assert (model.method, model.channels, model.rate_hz) == (method, ("P3", "P4"), RATE_HZ)
    assert model.to_bytes() == frozen(method).read_bytes()
    signals_uv = signals_of(7, 10)
    task, meditation = (model.probability(each, RATE_HZ) for each in signals_uv)
    assert task < 0.3 < 0.7 < meditation
    faster = [model.probability(resample_poly(each, 2, 1, axis=1), 500) for each in signals_uv]
    assert faster == pytest.approx([task, meditation], abs=0.05)


@pytest.mark.parametrize("method", ["riemann", "logistic", "knn"])
def test_live_steps_equal_those_of_training_and_skip_a_swallow(method):
    recipe, signals_uv = recipe_for(method), signals_of(0, 25)
    signals_uv[0][0, 2600:2700] += 300 * np.hanning(100)
    person = person_of(recipe, signals_uv)
    model = fit(recipe, [person]).model
    take = person.task.without_artifacts(model.artifact_rms_uv)
    expected = dict.fromkeys(range(26), math.nan)
    offline = map(model.classifier.probability, take.windows(model.window_s))
    expected.update(zip(take.seconds, offline, strict=True))
    live = [model.probability(signals_uv[0][:, : t * RATE_HZ], RATE_HZ) for t in expected]
    assert live == pytest.approx(list(expected.values()), nan_ok=True)
    assert list(np.flatnonzero(np.isnan(live))) == [0, 1, 11, 12]


def test_coupling_needs_a_rate_that_shows_it():
    with pytest.raises(MelodriveError, match="needs 160 samples a second"):
        load_model(frozen("logistic")).probability(np.ones((2, 256)), 128)


def test_using_a_model_imports_no_heavy_library():
    code = (
        "import sys, melodrive.learn.model; sys.exit(len({'scipy', 'sklearn'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("method", METHODS)
def test_every_damaged_field_is_refused(tmp_path, method):
    content, path = json.loads(frozen(method).read_text()), tmp_path / "model"
    for holder in (content, content["classifier"]):
        for key, kept in list(holder.items()):
            for junk in (None, "x", [], [[1], 2], math.nan, 10**400, {"a": 1}, [-1] * 999):
                holder[key] = junk
                path.write_text(json.dumps(content))
                with pytest.raises(MelodriveError, match=str(path)):
                    load_model(path)
            holder[key] = kept


def test_a_tree_that_loops_still_ends(tmp_path):
    content = json.loads(frozen("forest").read_text())
    content["classifier"]["children"][:2] = [[1, 1], [0, 0]]
    (tmp_path / "model").write_text(json.dumps(content))
    assert 0 <= load_model(tmp_path / "model").probability(signals_of(0, 2)[0], RATE_HZ) <= 1


def test_other_files_are_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "deep").write_text("[" * 100_000)
    (tmp_path / "binary").write_bytes(b"\x80\x04\x95")
    (tmp_path / "cut").write_bytes(frozen("riemann").read_bytes()[:300])
    for path in (tmp_path, *tmp_path.iterdir()):
        with pytest.raises(MelodriveError, match="not an EEG model"):
            load_model(path)
