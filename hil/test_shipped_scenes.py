"""The shipped scenes, as they lie on disk and as a session plays them."""

import json

import numpy as np
import pytest
import soundfile
from scipy import signal

from melodrive.audio.arranging import arrange
from melodrive.audio.commands import Cue, PlayClip, PlayCue, SetPhase, SetVolume
from melodrive.audio.scene import SILENCE, load_scene, shipped_scenes
from melodrive.engine.voice import Voice
from tests.audio.listening import RATE_HZ, between, lufs, moments_lufs, performed, render
from tests.support import events_of, named

SCENES = [name for name in shipped_scenes() if name != SILENCE]
each_scene = pytest.mark.parametrize("name", SCENES)


def layers_of(name, seed=0, seconds=120):
    scene = load_scene(name)
    return [
        10 ** (layer.gain_db / 20) * performed(pieces, seconds)
        for layer, pieces in zip(scene.layers, arrange(scene, seed), strict=True)
    ]


def mixed(name, sounds, volume):
    gains = [
        {"bed": 1, "feedback": volume}.get(layer.role, np.interp(1 - volume, layer.bloom, (0, 1)))
        for layer in load_scene(name).layers
    ]
    return sum(np.float32(gain) * sound for gain, sound in zip(gains, sounds, strict=True))


def band_db(sound, low_hz, high_hz):
    hz, density = signal.welch(sound[:, 0], RATE_HZ, nperseg=4096)
    return 10 * np.log10(density[(hz >= low_hz) & (hz < high_hz)].sum())


def test_the_files_are_ogg_at_the_mixers_rate_and_fit_in_15_mb():
    files = [file for name in SCENES for file in load_scene(name).folder.iterdir()]
    assert sum(file.stat().st_size for file in files) <= 15_000_000
    sounds = [soundfile.info(file) for file in files if file.suffix != ".toml"]
    assert {(each.format, each.samplerate, each.channels) for each in sounds} == {
        ("OGG", RATE_HZ, 2)
    }


def test_scenes_are_equally_loud_and_quieter_when_relaxed():
    levels = []
    for name in SCENES:
        sounds = layers_of(name)
        levels.append([lufs(mixed(name, sounds, volume)) for volume in (0, 0.5, 1)])
    assert np.ptp(levels, axis=0).max() < 1
    assert min(tense - relaxed for relaxed, _, tense in levels) > 6


@each_scene
def test_layers_are_clean_stereo_with_headroom(name):
    sounds = layers_of(name)
    assert np.abs(sum(sounds)).max() < 0.85
    for sound in sounds:
        assert 0 < np.corrcoef(*sound[::7].T)[0, 1] < 0.9
        assert np.abs(sound.mean(axis=0, dtype=float)).max() < 1e-4
        # A click is broadband, and the music has nothing this close to 24 kHz.
        frames = sound[:, 0].reshape(-1, 960) * np.blackman(960)
        assert np.abs(np.fft.rfft(frames)[:, 450:]).max() < 1e-3
    bed_db, water_db = (10 * np.log10(each.reshape(120, -1).var(axis=1)) for each in sounds[:2])
    assert np.abs(np.diff(water_db)).max() < 3
    assert np.ptp(bed_db) < 6


@each_scene
def test_water_has_air_and_is_heard_through_the_bed_when_it_is_low(name):
    bed, water, *_ = layers_of(name, seconds=40)
    assert band_db(water, 12_000, 15_000) > band_db(water, 3000, 6000) - 25
    assert band_db(0.05 * water, 2000, 8000) > band_db(bed, 2000, 8000) + 3


def likeness(minute, sound):
    """The correlation of a minute with the sound at each lag."""
    sums = np.cumsum(np.r_[0, sound**2])
    energies = sums[len(minute) :] - sums[: -len(minute)]
    return signal.correlate(sound, minute, "valid") / np.sqrt(energies * (minute @ minute))


def thinned_layers(seed, seconds):
    """Every 16th sample keeps a waveform's identity."""
    return [
        performed(pieces, seconds, every=16)[:, 0].astype(float)
        for pieces in arrange(load_scene(None), seed)
    ]


def test_no_minute_comes_back_in_twenty_and_another_session_differs():
    rate_hz = RATE_HZ // 16
    mix, other = sum(thinned_layers(1, 1200)), sum(thinned_layers(2, 120))
    worst = 0
    for start in range(0, 1140 * rate_hz, 60 * rate_hz):
        later = mix[start + rate_hz :]
        worst = max(worst, likeness(mix[start : start + 60 * rate_hz], later).max())
    assert worst < 0.5
    assert likeness(mix[: 60 * rate_hz], other).max() < 0.5


@each_scene
async def test_no_cue_or_word_startles(name, tmp_path):
    commands = [
        PlayCue(5, Cue.CALIBRATION_START),
        PlayClip(10, Voice().clip("Loosen your jaw and your brow.")),
        *(PlayCue(16, Cue.CALIBRATION_END), SetPhase(16, "session"), SetVolume(16, 1, 1)),
        *(PlayCue(32, Cue.LOW_BATTERY), SetVolume(34, 0, 1), PlayCue(39, Cue.POOR_CONTACT)),
        *(SetPhase(44, "done"), PlayCue(44, Cue.END)),
    ]
    sound = await render(load_scene(name), tmp_path / "out.wav", commands, 44)
    for t in (5, 10, 16, 32, 39, 44):
        rise_lu = moments_lufs(between(sound, t, t + 2)).max() - lufs(between(sound, t - 3, t))
        assert 2.5 < rise_lu <= 8, t


def test_the_water_moves_by_12_lu_for_real_wearers(data, tmp_path):
    for wearer in ("p1", "p2", "p3", "p4", "p5", "p7", "p9"):
        file = data / f"muse-rest/{wearer}_closed.csv.gz"
        feedback = named(events_of(tmp_path, "replay", file, "--program", "relax"), "feedback")
        low, high = np.percentile([each["volume"] for each in feedback], (10, 90))
        # The water is steady, and the volume is its gain.
        assert high > low * 10 ** (12 / 20), wearer


def test_two_sessions_differ_and_a_replay_renders_its_session_again(tmp_path):
    sounds = {}
    for name in ("one", "other"):
        live = ("--simulate", "--speed", 100, "--calibration-seconds", 5, "--duration", 10)
        events_of(tmp_path, "run", *live, "--out", tmp_path / name, "--audio", tmp_path / "a.wav")
        sounds[name] = soundfile.read(tmp_path / "a.wav")[0]
    seeds = {
        json.loads((tmp_path / name / "session.json").read_text())["sound_seed"] for name in sounds
    }
    assert len(seeds) == 2
    assert not np.array_equal(sounds["one"], sounds["other"])
    events_of(tmp_path, "replay", tmp_path / "one", "--audio", tmp_path / "a.wav")
    assert np.array_equal(soundfile.read(tmp_path / "a.wav")[0], sounds["one"])
