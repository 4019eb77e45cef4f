import numpy as np
import pytest

from melodrive.audio.commands import Cue, PlayClip, PlayCue, SetPhase, SetScene, SetVolume, Swell
from melodrive.audio.cues import synthesise
from melodrive.audio.ensemble import WAITING_BED_GAIN
from melodrive.audio.mixer import PHASE_FADE_S
from melodrive.audio.scene import load_scene
from melodrive.audio.scenery import SCENE_FADE_S
from melodrive.audio.sounds import BREATH, SIGNAL_LUFS
from tests.audio.listening import (
    BED_HZ,
    FEEDBACK_HZ,
    RATE_HZ,
    REWARD_HZ,
    between,
    click,
    level,
    lufs,
    moments_lufs,
    render,
    tone_scene,
    write_tone,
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
    # In silence, cues are at -30.2 LUFS.
    both *= 10 ** ((-30.2 - SIGNAL_LUFS) / 20)
    onset = np.flatnonzero(sound[:, 0])[0] - np.flatnonzero(np.rint(both * 32767))[0]
    assert onset / RATE_HZ == pytest.approx(1, abs=0.01)
    heard = sound[onset : onset + len(both)]
    np.testing.assert_allclose(heard, np.column_stack([both, both]), atol=2e-3)
    assert len(sound) / RATE_HZ <= 1 + 3


@pytest.mark.parametrize(("gain_db", "cue_lufs"), [(0, -15.7), (-10, -25.7), (-40, -30.2)])
async def test_a_cue_stands_a_little_above_the_music_and_is_never_lost(tmp_path, gain_db, cue_lufs):
    scene = tone_scene(tmp_path, gain_db=gain_db)
    sound = await render(scene, tmp_path / "out.wav", [PlayCue(4, Cue.CONNECTED)], 6)
    assert lufs(between(sound, 1, 4)) == pytest.approx(gain_db - 20.3, abs=0.3)
    assert moments_lufs(between(sound, 4, 6)).max() == pytest.approx(cue_lufs, abs=0.5)


async def test_changes_of_scene_crossfade_one_after_the_other(tmp_path):
    commands = [SetPhase(0, "session"), SetVolume(0, 0.8, 0)]
    for t, hz in ((4, 500), (5, 600), (6, 700)):
        (folder := tmp_path / str(hz)).mkdir()
        write_tone(folder / "a.wav", hz)
        (folder / "scene.toml").write_text('[[layer]]\nrole = "feedback"\nfiles = ["a.wav"]')
        commands.append(SetScene(t, load_scene(str(folder))))
    sound = await render(tone_scene(tmp_path), tmp_path / "out.wav", commands, 19)
    for at_s in np.arange(3.5, 18.5, 0.25):
        power = sum(level(sound, hz, at_s) ** 2 for hz in (FEEDBACK_HZ, 500, 700))
        assert power == pytest.approx(0.8**2, abs=0.02), at_s
    assert level(sound, 500, 4 + SCENE_FADE_S / 2) == pytest.approx(0.8 * 0.707, abs=0.02)
    assert level(sound, 700, 18) == pytest.approx(0.8, abs=0.01)
    assert click(sound) < 1e-3


async def test_the_scene_swells_and_sinks_with_each_breath_and_rests_in_a_pause(tmp_path):
    breaths = [Swell(4, 2, 3), Swell(9, 2, 3), Swell(13.5, 2, 3)]
    commands = [SetPhase(0, "session"), *breaths, SetPhase(18.5, "rest"), SetPhase(19, "session")]
    sound = await render(tone_scene(tmp_path), tmp_path / "out.wav", commands, 24)
    expected = {3.9: 1, 6.05: 1, 9: 0.25, 10.05: 0.625, 11.05: 1, 12.55: 0.625, 23.5: 1}
    for at_s, gain in expected.items():
        assert level(sound, BED_HZ, at_s) == pytest.approx(gain, abs=0.03), at_s
    assert level(sound, FEEDBACK_HZ, 9) == pytest.approx(0.5 * 0.25, abs=0.02)


async def test_nothing_is_used_after_pyo_has_freed_it(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONMALLOC", "debug")
    scene = tone_scene(tmp_path)
    commands = [PlayClip(1, BREATH), PlayClip(2, BREATH), SetScene(2, scene), SetScene(9, scene)]
    sound = await render(scene, tmp_path / "out.wav", commands, 18)
    assert level(sound, BED_HZ, 17) == pytest.approx(WAITING_BED_GAIN, abs=0.01)
