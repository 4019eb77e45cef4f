"""The cache of decoded sounds, and the pipe that stands in for it."""

import asyncio
import os
import shutil

import numpy as np
import pytest
import soundfile

from melodrive.audio import cache as caching
from melodrive.audio.arranging import arrange, sounds_in
from melodrive.audio.cache import Cache
from melodrive.audio.commands import Cue, PlayCue, SetPhase, SetVolume
from melodrive.audio.decoding import pcm_blocks
from melodrive.audio.filling import fill_cache
from melodrive.audio.player import open_player
from melodrive.audio.process import cache_path
from melodrive.audio.scene import load_scene
from melodrive.audio.sounds import Making, Sound
from melodrive.audio.supply import Supply
from melodrive.audio.track import inspect_track
from melodrive.errors import MelodriveError
from tests.appliance.helpers import until
from tests.audio.listening import (
    RATE_HZ,
    audio_processes,
    between,
    performed,
    render,
    write_tone,
)

COMMANDS = [SetPhase(0, "session"), SetVolume(0, 1, 0), PlayCue(12, Cue.END)]


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(caching, "_SPARE_BYTES", 0)
    return Cache(cache_path())


@pytest.fixture
def scene(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.05, (6 * 44_100, 2))
    soundfile.write(tmp_path / "a.flac", noise, 44_100)
    layer = '[[layer]]\nrole = "feedback"\nfiles = ["a.flac"]\nplay = "excerpts"'
    (tmp_path / "scene.toml").write_text(layer)
    return load_scene(str(tmp_path))


def tones(folder, count):
    paths = (write_tone(folder / f"{number}.wav", 500) for number in range(count))
    return [Sound(Making.ONCE, inspect_track(path)) for path in paths]


def store(cache, sound, spared=()):
    cache.store(sound, pcm_blocks(sound), spared)


def test_the_longest_unused_make_room_unless_they_are_needed(cache, tmp_path, monkeypatch):
    first, second, third, fourth = sounds = tones(tmp_path, 4)
    monkeypatch.setattr(caching, "MOST_BYTES", 2.5 * first.size_bytes)
    for used_s, sound in ((2, first), (1, second)):
        store(cache, sound)
        os.utime(cache.open(sound), (used_s, used_s))
    store(cache, third)
    assert cache.missing(sounds) == [second, fourth]
    store(cache, fourth, spared=[first, third])
    assert cache.missing(sounds) == [second, fourth]


def test_it_leaves_the_card_to_the_sessions(cache, tmp_path, monkeypatch):
    monkeypatch.setattr(caching, "_SPARE_BYTES", shutil.disk_usage(tmp_path).total)
    (sound,) = tones(tmp_path, 1)
    store(cache, sound)
    assert not any(cache.folder.iterdir())


def test_what_was_cut_short_or_has_changed_is_made_again(cache, tmp_path):
    cut, changed = sounds = tones(tmp_path, 2)
    store(cache, cut)
    os.truncate(*cache.folder.iterdir(), 1000)
    store(cache, changed)
    write_tone(tmp_path / "new.wav", 700).replace(changed.track.path)
    assert cache.missing(sounds) == sounds
    for sound in sounds:
        store(cache, sound)
    assert cache.missing(sounds) == []


async def test_the_player_sounds_the_same_with_no_cache_and_if_that_is_deleted(
    cache, scene, tmp_path
):
    cache.folder.parent.mkdir(parents=True)
    cache.folder.touch()
    piped = await render(scene, tmp_path / "piped.wav", COMMANDS, 13)
    expected = performed(arrange(scene, 0)[0], 13)
    # The limiter delays the sound.
    np.testing.assert_allclose(between(piped[239:], 4, 12), between(expected, 4, 12), atol=1e-4)

    cache.folder.unlink()
    await fill_cache(sounds_in(scene))
    assert cache.missing(sounds_in(scene)) == []
    wav = tmp_path / "cached.wav"
    player = await open_player(str(wav), scene, max_level=1, fallback_wav=None)
    assert not audio_processes("decoder")
    shutil.rmtree(cache.folder)
    for command in COMMANDS:
        player.send(command)
    await player.close(13)
    assert np.array_equal(soundfile.read(wav)[0], piped)


async def test_a_decoder_that_dies_is_an_error_and_the_next_sound_gets_another(cache, tmp_path):
    sound = Sound(Making.ONCE, inspect_track(write_tone(tmp_path / "a.wav", 500, seconds=10)))
    supply, samples = Supply(cache), np.zeros((2, 9 * RATE_HZ), np.float32)
    channels = list(map(memoryview, samples))
    stream = supply.open(sound)
    await until(lambda: stream.is_ready)
    (decoder,) = audio_processes("decoder")
    decoder.kill()
    with pytest.raises(MelodriveError, match="broke off"):
        await asyncio.to_thread(stream.read_into, channels)
    stream.close()
    await until(lambda: decoder.status() == "zombie" and decoder.num_threads() == 1)

    stream = supply.open(sound)
    await asyncio.to_thread(stream.read_into, channels)
    stream.close()
    assert samples[:, -RATE_HZ:].max() == pytest.approx(0.2, abs=0.001)
    await until(lambda: supply.tidy() or not audio_processes("decoder"))
