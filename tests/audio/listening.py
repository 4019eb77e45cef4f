"""Make scenes of pure tones, render them, and measure what comes out."""

from contextlib import suppress
from functools import cache
from itertools import takewhile

import numpy as np
import psutil
import pyloudnorm
import soundfile

from melodrive.audio.decoding import pcm_blocks
from melodrive.audio.player import open_player
from melodrive.audio.scene import load_scene
from melodrive.audio.sounds import BLOCK_FRAMES

RATE_HZ = 48_000
BED_HZ, FEEDBACK_HZ, REWARD_HZ = 100, 1000, 1700
AMPLITUDE = 0.2


def write_tone(path, hz, *, seconds=1.0, rate_hz=RATE_HZ, amplitude=AMPLITUDE, channels=2):
    tone = amplitude * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)
    soundfile.write(path, np.tile(tone[:, None], channels), rate_hz)
    return path


def tone_scene(folder, *, amplitude=AMPLITUDE, gain_db=0):
    text = ""
    for role, hz in {"bed": BED_HZ, "feedback": FEEDBACK_HZ, "reward": REWARD_HZ}.items():
        write_tone(folder / f"{role}.flac", hz, amplitude=amplitude)
        text += f'[[layer]]\nrole = "{role}"\nfiles = ["{role}.flac"]\ngain_db = {gain_db}\n'
    (folder / "scene.toml").write_text(text)
    return load_scene(str(folder))


async def render(scene, wav, commands, seconds, max_level=1.0, seed=0):
    player = await open_player(str(wav), scene, max_level=max_level, fallback_wav=None, seed=seed)
    for command in commands:
        player.send(command)
        await player.drain()
    await player.close(seconds)
    return soundfile.read(wav)[0]


def decoded(sound):
    """Frames x 2, from the blocks that the player would be given."""
    blocks = np.frombuffer(b"".join(pcm_blocks(sound)), np.float32).reshape(sound.blocks, -1)
    planes = blocks[:, 1:].reshape(sound.blocks, sound.channels, BLOCK_FRAMES)
    samples = planes.transpose(0, 2, 1).reshape(-1, sound.channels)[: sound.frames]
    return np.broadcast_to(samples, (sound.frames, 2))


def performed(pieces, seconds, every=1):
    """A layer at full gain, without the player. Only every so many frames need be kept."""
    frames, samples_of = seconds * RATE_HZ, cache(decoded)
    layer = np.zeros((frames // every, 2), np.float32)
    for piece in takewhile(lambda each: each.at < frames, pieces):
        at = np.arange(-piece.at % every, min(piece.frames, frames - piece.at), every)
        rise = at / piece.fade_in if piece.fade_in else np.ones(at.size)
        fall = (piece.frames - at) / piece.fade_out if piece.fade_out else 1
        gains = np.sin(np.minimum(rise, fall).clip(0, 1) * np.pi / 2).astype(np.float32)
        first = (piece.at + at[0]) // every
        samples = samples_of(piece.sound)[piece.first + at[0] :: every][: at.size]
        layer[first : first + at.size] += samples * gains[:, None]
    return layer


def audio_processes(module="child"):
    found = []
    for each in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if f"melodrive.audio.{module}" in each.cmdline():
                found.append(each)
    return found


def between(sound, start_s, stop_s):
    return sound[round(start_s * RATE_HZ) : round(stop_s * RATE_HZ)]


def level(sound, hz, at_s):
    """The gain of a tone over the 0.1 s around a time."""
    part = between(sound, at_s - 0.05, at_s + 0.05)[:, 0]
    window = np.hanning(len(part))
    carrier = np.exp(-2j * np.pi * hz * np.arange(len(part)) / RATE_HZ)
    return 2 * abs(np.sum(part * window * carrier)) / window.sum() / AMPLITUDE


def click(sound):
    """The height of the worst step; an eighth difference all but removes tones below 3 kHz."""
    return np.abs(np.diff(sound, n=8, axis=0)).max() / 35


def lufs(sound):
    """By another's meter, so that ours is not its own judge."""
    return pyloudnorm.Meter(RATE_HZ).integrated_loudness(sound)


def moments_lufs(sound):
    """The loudness of each 0.4 s, ten times a second."""
    return np.array([lufs(sound[at : at + 19_200]) for at in range(0, len(sound) - 19_199, 4800)])
