import numpy as np
import pytest

from melodrive.audio.commands import Cue, PlayCue, SetPhase, SetVolume
from melodrive.audio.cues import synthesise
from melodrive.audio.mixer import PHASE_FADE_S, WAITING_BED_GAIN
from melodrive.audio.scene import load_scene, shipped_scenes
from tests.audio.listening import (
    BED_HZ,
    FEEDBACK_HZ,
    RATE_HZ,
    REWARD_HZ,
    between,
    click,
    level,
    render,
    tone_scene,
)

SESSION = [
    SetPhase(2, "session"),
    SetVolume(6, 1.0, 0),
    SetVolume(8, 0.35, 0.5),
    SetVolume(10, 0.0, 1),
    SetVolume(12, 1.0, 1),
    SetVolume(12.5, 0.2, 0),
    SetPhase(14, "done"),
]


async def test_layers_follow_the_phase_and_the_volume_without_a_click(tmp_path):
    sound = await render(tone_scene(tmp_path), tmp_path / "out.wav", SESSION, 18)
    expected = {
        1.5: (WAITING_BED_GAIN, 0, 0),
        5.9: (1, 0.5, 0),
        6.1: (1, 1, 0),
        9.5: (1, 0.35, 0.5),
        10.5: (1, 0.175, 0.75),
        11.5: (1, 0, 1),
        17.5: (WAITING_BED_GAIN, 0, 0),
    }
    for at_s, gains in expected.items():
        heard = [level(sound, hz, at_s) for hz in (BED_HZ, FEEDBACK_HZ, REWARD_HZ)]
        assert heard == pytest.approx(gains, abs=0.01), at_s
    for at_s in 2 + PHASE_FADE_S * np.array([0.25, 0.5, 0.75]):
        share = (level(sound, FEEDBACK_HZ, at_s) / 0.5) ** 2
        assert share == pytest.approx(np.sin((at_s - 2) / PHASE_FADE_S * np.pi / 2) ** 2, abs=0.01)
        power = (1 - share) * WAITING_BED_GAIN**2 + share
        assert level(sound, BED_HZ, at_s) ** 2 == pytest.approx(power, abs=0.01)
    assert click(np.pad(sound, ((9, 9), (0, 0)))) < 3e-4
    assert np.array_equal(sound[:, 0], sound[:, 1])
    assert 18 < len(sound) / RATE_HZ <= 21
    assert np.array_equal(
        sound, await render(tone_scene(tmp_path), tmp_path / "b.wav", SESSION, 18)
    )


async def test_a_scene_far_too_loud_is_turned_down_and_not_clipped(tmp_path):
    scene = tone_scene(tmp_path, amplitude=0.999, gain_db=12)
    sound = await render(scene, tmp_path / "out.wav", SESSION, 15, max_level=0.5)
    assert 0.4 < np.abs(sound).max() < 0.49
    assert click(sound) < 3e-4


async def test_cues_queue_and_the_last_rings_out(tmp_path):
    commands = [PlayCue(1, Cue.LOW_BATTERY), PlayCue(1, Cue.END)]
    sound = await render(tone_scene(tmp_path, amplitude=0), tmp_path / "out.wav", commands, 1)
    both = np.concatenate([synthesise(Cue.LOW_BATTERY), synthesise(Cue.END)])
    onset = np.flatnonzero(sound[:, 0])[0] - 1
    assert onset / RATE_HZ == pytest.approx(1, abs=0.01)
    heard = sound[onset : onset + len(both)]
    np.testing.assert_allclose(heard, np.column_stack([both, both]), atol=2e-3)
    assert len(sound) / RATE_HZ <= 1 + 3


@pytest.mark.parametrize("name", shipped_scenes())
async def test_a_shipped_scene_is_clean_and_quieter_when_relaxed(name, tmp_path):
    scene = load_scene(name)
    assert all(layer.tracks[0].seamless for layer in scene.layers if len(layer.tracks) == 1)
    commands = [SetPhase(0, "session"), SetVolume(0, 1, 0), SetVolume(15, 0, 1)]
    sound = await render(scene, tmp_path / "out.wav", commands, 28)
    assert np.abs(sound).max() < 0.9
    assert between(sound, 16, 28).std() < 0.71 * between(sound, 3, 15).std()
    # A click is broadband, and the music has nothing this close to 24 kHz.
    frames = sound[: len(sound) // 960 * 960, 0].reshape(-1, 960) * np.blackman(960)
    assert np.abs(np.fft.rfft(frames)[:, 450:]).max() < 2e-3
