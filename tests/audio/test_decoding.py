import numpy as np
import pytest
import soundfile

from melodrive.audio.arranging import arrange
from melodrive.audio.decoding import pcm_blocks
from melodrive.audio.layers import Layer, Role, Scene
from melodrive.audio.sounds import Making, Sound
from melodrive.audio.track import inspect_track
from tests.audio.listening import AMPLITUDE, RATE_HZ, between, click, level, performed, write_tone


def listen(*paths, seconds):
    layer = Layer(Role.BED, tuple(map(inspect_track, paths)), 0, (0, 1))
    return performed(arrange(Scene("", paths[0].parent, "", "", (layer,)), 0)[0], seconds)


def test_a_seamless_file_loops_unaltered(tmp_path):
    noise = np.random.default_rng(1).uniform(-0.5, 0.5, (RATE_HZ, 2))
    soundfile.write(tmp_path / "a.flac", noise, RATE_HZ)
    stored = soundfile.read(tmp_path / "a.flac", dtype="float32")[0]
    assert np.array_equal(listen(tmp_path / "a.flac", seconds=3), np.tile(stored, (3, 1)))


@pytest.mark.parametrize("rate_hz", [8000, 16_000, 22_050, 32_000, 44_100, 44_101, 96_000])
def test_resampling_leaves_no_image_or_seam(tmp_path, rate_hz):
    hz = round(0.43 * min(rate_hz, RATE_HZ))
    sound = listen(write_tone(tmp_path / "a.wav", hz, rate_hz=rate_hz), seconds=3)[:, 0]
    ideal = AMPLITUDE * np.sin(2 * np.pi * hz * np.arange(len(sound)) / RATE_HZ)
    assert np.abs(between(sound - ideal, 0.1, 3)).max() < AMPLITUDE * 10 ** (-70 / 20)


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("ending", ["wav", "flac", "ogg", "mp3"])
def test_any_format_loops_without_a_click_though_its_ends_differ(tmp_path, ending, channels):
    path = write_tone(tmp_path / f"é.{ending}", 440.25, rate_hz=44_100, channels=channels)
    sound = listen(path, seconds=3)
    assert level(sound, 440.25, 0.5) == pytest.approx(1, abs=0.06)
    assert level(sound, 440.25, 2.5) == pytest.approx(1, abs=0.06)
    assert click(between(sound, 0.1, 3)) < 1e-3


def test_successive_tracks_cycle_at_equal_power(tmp_path):
    first = write_tone(tmp_path / "a.wav", 500, seconds=3)
    second = write_tone(tmp_path / "b.flac", 900, seconds=3, rate_hz=22_050, channels=1)
    sound = listen(first, second, seconds=7)
    assert [level(sound, 500, at_s) for at_s in (1, 2.5, 3.5, 5.5)] == pytest.approx(
        [1, 0.707, 0, 1], abs=0.01
    )
    for at_s in np.arange(0.1, 6.9, 0.1):
        power = level(sound, 500, at_s) ** 2 + level(sound, 900, at_s) ** 2
        assert power == pytest.approx(1, abs=0.01)
    assert click(sound) < 3e-4


def test_samples_that_are_not_numbers_become_silence(tmp_path):
    soundfile.write(tmp_path / "a.wav", [np.nan, np.inf] * RATE_HZ, RATE_HZ, subtype="FLOAT")
    assert not listen(tmp_path / "a.wav", seconds=1).any()


def test_a_loop_that_is_no_whole_number_of_frames_has_no_seam(tmp_path):
    # 400 cycles, in 43,537.4 frames of the player's.
    path = write_tone(tmp_path / "a.wav", 441, seconds=40_000 / 44_100, rate_hz=44_100)
    assert inspect_track(path).seamless
    assert click(between(listen(path, seconds=3), 0.1, 3)) < 1e-4


@pytest.mark.parametrize("making", [Making.ONCE, Making.LOOP, Making.SPEECH])
@pytest.mark.parametrize("rate_hz", [44_100, 48_000])
def test_decoding_from_any_block_gives_the_same_samples(tmp_path, making, rate_hz):
    noise = np.random.default_rng(1).uniform(-0.5, 0.5, (70_001, 2))
    soundfile.write(tmp_path / "a.flac", noise, rate_hz)
    sound = Sound(making, inspect_track(tmp_path / "a.flac"))
    assert list(pcm_blocks(sound, 2)) == list(pcm_blocks(sound))[2:]
