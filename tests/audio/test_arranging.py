import numpy as np
import pytest
import soundfile

from melodrive.audio.arranging import arrange
from melodrive.audio.scene import load_scene
from tests.audio.listening import RATE_HZ, performed, write_tone


def scene_of(folder, names, keys):
    (folder / "scene.toml").write_text(f'[[layer]]\nrole = "feedback"\nfiles = {names}\n{keys}')
    return load_scene(str(folder))


@pytest.fixture
def phrases(tmp_path):
    """Each is one second, and is known by its amplitude."""
    names = [write_tone(tmp_path / f"{n}.wav", 1000, amplitude=n / 10).name for n in range(1, 5)]
    return scene_of(tmp_path, names, 'play = "phrases"\ngap_s = [0.5, 2]')


def heard(scene, seed):
    """The phrases in their order, and the gaps between them."""
    peaks = performed(arrange(scene, seed)[0], 60)[:, 0].reshape(-1, 480).max(axis=1)
    starts = np.flatnonzero(np.diff(peaks > 0, prepend=False))[::2]
    return np.rint(10 * peaks[starts[:-1] + 5]).tolist(), np.diff(starts) / 100 - 1


def test_phrases_are_chosen_and_spaced_by_the_seed(phrases):
    order, gaps_s = heard(phrases, 1)
    assert set(order) == {1, 2, 3, 4}
    assert all(np.diff(order)), "a phrase followed itself"
    assert 0.48 < gaps_s.min() < 0.8 < 1.7 < gaps_s.max() < 2.02
    assert order == heard(phrases, 1)[0] != heard(phrases, 2)[0]


def test_a_seed_gives_the_same_order_in_every_release(phrases):
    assert heard(phrases, 1)[0][:3] == [2, 1, 3]


def test_excerpts_join_at_a_steady_level(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.1, 20 * RATE_HZ)
    soundfile.write(tmp_path / "a.wav", noise, RATE_HZ)
    scene = scene_of(tmp_path, ["a.wav"], 'play = "excerpts"')
    one, other = (performed(arrange(scene, seed)[0], 60)[:, 0] for seed in (1, 2))
    assert one.reshape(120, -1).std(axis=1) == pytest.approx(0.1, rel=0.03)
    assert abs(np.corrcoef(one, other)[0, 1]) < 0.1
