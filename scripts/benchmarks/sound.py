"""Benchmarks that listen at the null sink."""

import json
import random
import shutil
import statistics
import time
import tomllib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from itertools import islice
from pathlib import Path

import numpy as np
import psutil
import soundfile
import tomlkit

from benchmarks.common import RATE_HZ, Figure, synthetic_uv
from benchmarks.release import RELEASE, release_environment
from benchmarks.stage import FEEDBACK_FROM_S, Stage, stage
from benchmarks.throttle import throttled
from hil.pulse import RATE_HZ as SOUND_RATE_HZ
from melodrive.audio.layers import DEFAULT_ENTRY_S
from melodrive.audio.scene import load_scene
from melodrive.settings import Settings
from melodrive.sim.firmware import Firmware
from melodrive.sim.melomind import MelomindFirmware
from melodrive.sim.muse import Muse2Firmware

_BLOCK_S = 0.005
_TONE_PEAK = 0.2
_RISING_UPDATES, _LEAST_RISE = 4, 0.003
# The file and the sink each round to 16 bits. The least rise is several times this.
_ROUNDING = 2 / 2**15
_DROPOUT_MINUTES = 10
_DROPOUT_RUNS = (MelomindFirmware, Muse2Firmware, MelomindFirmware)
_PAUSES_MS = range(10, 300, 10)
_TRIES_OF_A_PAUSE = 5
_SHARE_OF_A_CORE = 0.1
_TONES = (("bed", 110), ("feedback", 165), ("reward", 55), ("reward", 82))
# These tones bend the waveform a hundred times less than this; a dropout bends it more.
_CLICK = 0.003


def first_sound() -> Iterator[Figure]:
    times_s = []
    for _ in range(5):
        with stage(synthetic_uv(30)) as rig, closing(rig.sink.listen(_BLOCK_S, 5)) as blocks:
            next(blocks)
            began_s = time.monotonic()
            with rig.session(XDG_CACHE_HOME=str(rig.folder)):
                next(block for block in blocks if block.any())
                times_s.append(time.monotonic() - began_s)
    what = "from the command to the first sound, with an empty cache"
    yield Figure(what, statistics.median(times_s), "s", 1.5)


def heard() -> Iterator[Figure]:
    with ThreadPoolExecutor() as pool:
        delays_ms, released_ms = pool.map(_heard_while_rising, ({}, release_environment()))
    median_ms, before_ms = statistics.median(delays_ms), statistics.median(released_ms)
    what = "relax: notification to the new level at the sink"
    yield Figure(f"{what}, median", median_ms, "ms", 65)
    yield Figure(
        f"  against {RELEASE}, which has {before_ms:.3g}", median_ms / before_ms, "times", 1
    )
    yield Figure(f"{what}, worst of {len(delays_ms)}", max(delays_ms), "ms")


def heard_with_snr() -> Iterator[Figure]:
    what, delays_ms = "snr: notification to the start of the change at the sink", _heard_with_snr()
    yield Figure(f"{what}, median", statistics.median(delays_ms), "ms")
    yield Figure(f"{what}, worst of {len(delays_ms)}", max(delays_ms), "ms")


def _heard_while_rising(variables: dict[str, str]) -> list[float]:
    """Each time that strong alpha ends, the volume rises. Each update of that rise is timed."""
    noise_uv = np.random.default_rng(0).normal(0, 8, (2, 90 * RATE_HZ))
    time_s = np.arange(noise_uv.shape[1]) / RATE_HZ
    is_strong = (time_s > FEEDBACK_FROM_S) & (time_s % 6 < 1.5)
    with stage(noise_uv + 15 * is_strong * np.sin(2 * np.pi * 10 * time_s)) as rig:
        log = rig.folder / "events"
        flags = ("--program", "relax", "--scene", _scene(rig, _TONES[1:2]), "--events", log)
        with rig.session(*flags, **variables):
            rig.wait_for_signal(FEEDBACK_FROM_S)
            with closing(rig.sink.listen(_BLOCK_S, 5)) as blocks:
                peaks = [(time.monotonic(), np.abs(block).max()) for block in _for(blocks, 40)]
        feedback = [
            each for line in log.read_text().splitlines() if "volume" in (each := json.loads(line))
        ]
    heard_s, levels = np.array(peaks).T
    volumes, delays_ms = np.array([each["volume"] for each in feedback]), []
    for at in range(_RISING_UPDATES, len(feedback) - 1):
        sent_s = _sent_s(rig, feedback[at]["t"])
        is_rising = (np.diff(volumes[at - _RISING_UPDATES : at + 2]) > _LEAST_RISE).all()
        has_faded_in = feedback[at]["t"] > feedback[0]["t"] + DEFAULT_ENTRY_S
        if is_rising and has_faded_in and heard_s[0] + 2 < sent_s < heard_s[-1] - 1:
            is_there = levels >= volumes[at] * _TONE_PEAK * Settings().max_level - _ROUNDING
            delays_ms.append(1000 * (heard_s[(heard_s > sent_s) & is_there][0] - sent_s))
    return delays_ms


def _sent_s(rig: Stage, t: float) -> float:
    return rig.headset.sent_s[(round(t * RATE_HZ) - 1) // MelomindFirmware.samples_per_frame]


def _heard_with_snr() -> list[float]:
    """Strong alpha silences the scene; the seventh flat second after it brings the sound back."""
    alpha_s, flat_s, cycles = 8, 9, 5
    tone_uv = 60 * np.sin(2 * np.pi * 10 * np.arange(alpha_s * RATE_HZ) / RATE_HZ)
    noise_uv = np.random.default_rng(0).normal(0, 8, (2, FEEDBACK_FROM_S * RATE_HZ))
    cycle = [noise_uv[:, : tone_uv.size] + tone_uv / 4, np.zeros((2, flat_s * RATE_HZ))]
    delays_ms = []
    with stage(np.hstack([noise_uv, *cycle * (cycles + 1)])) as rig:
        scene = _scene(rig, _TONES[1:2])
        with rig.session("--scene", scene), closing(rig.sink.listen(_BLOCK_S, 5)) as blocks:
            sounds = [(time.monotonic(), block.any()) for block in _for(blocks, 112)]
    for number in range(cycles):
        t = FEEDBACK_FROM_S + number * (alpha_s + flat_s) + alpha_s + 7
        sent_s = _sent_s(rig, t)
        after = [(at_s, is_sound) for at_s, is_sound in sounds if at_s > sent_s]
        assert not after[0][1], "the scene was not silent"
        delays_ms.append(1000 * (next(at_s for at_s, is_sound in after if is_sound) - sent_s))
    return delays_ms


def dropouts() -> Iterator[Figure]:
    """The runs are held at once, each with a sound server of its own."""
    with ThreadPoolExecutor() as pool:
        counts = pool.map(_seconds_with_a_dropout, _DROPOUT_RUNS)
    for model, count in zip(_DROPOUT_RUNS, counts, strict=True):
        what = f"seconds with a dropout in {_DROPOUT_MINUTES} min, on a tenth of a core each"
        yield Figure(f"{model.name}: {what}", count, "", 2)


def _seconds_with_a_dropout(model: type[Firmware]) -> int:
    seconds = _DROPOUT_MINUTES * 60
    signal_uv = synthetic_uv(seconds + 120, model.codec().info())
    with stage(signal_uv, model) as rig, ExitStack() as stack:
        scene = _with_a_tone_above(rig)
        flags = ("--program", "relax", "--scene", scene)
        session = stack.enter_context(rig.session(*flags, XDG_CACHE_HOME=str(rig.folder)))
        rig.wait_for_signal(FEEDBACK_FROM_S)
        for process in (psutil.Process(session.pid), rig.audio_process(session)):
            stack.enter_context(throttled(process, _SHARE_OF_A_CORE))
        blocks = stack.enter_context(closing(rig.sink.listen(1.0)))
        return sum(map(_is_damaged, islice(blocks, 1, seconds + 1)))


def _with_a_tone_above(rig: Stage) -> Path:
    """The default scene, too quiet to hear but as costly as ever, under a tone that shows gaps."""
    shipped = load_scene(None).folder
    folder = shutil.copytree(shipped, _scene(rig, _TONES[:1]) / "shipped").parent
    scene = tomllib.loads((shipped / "scene.toml").read_text())
    for layer in scene["layer"]:
        layer |= {"gain_db": -96, "files": [f"shipped/{name}" for name in layer["files"]]}
    scene["layer"] += tomllib.loads((folder / "scene.toml").read_text())["layer"]
    (folder / "scene.toml").write_text(tomlkit.dumps(scene))
    return folder


def pauses() -> Iterator[Figure]:
    """How long the machine may hold the audio process up before the listener hears it."""
    for index in ("alpha", "snr"):
        with (
            stage(synthetic_uv(300)) as rig,
            rig.session("--index", index, "--scene", _scene(rig, _TONES)) as process,
        ):
            rig.wait_for_signal(FEEDBACK_FROM_S)
            audio = rig.audio_process(process)
            with closing(rig.sink.listen(1.0)) as seconds:
                next(seconds)
                heard_ms = next(ms for ms in _PAUSES_MS if _is_heard(ms, audio, seconds))
        unheard_ms = heard_ms - _PAUSES_MS.step
        yield Figure(
            f"{index}: longest pause of the audio process that is unheard", unheard_ms, "ms"
        )


def _is_heard(pause_ms: int, audio: psutil.Process, seconds: Iterator[np.ndarray]) -> bool:
    for _ in range(_TRIES_OF_A_PAUSE):
        # At any point of the buffer's cycle.
        time.sleep(random.uniform(0, 0.1))
        audio.suspend()
        time.sleep(pause_ms / 1000)
        audio.resume()
        if _is_damaged(next(seconds)):
            return True
    return False


def _is_damaged(second: np.ndarray) -> bool:
    has_silence = not second.reshape(-1, SOUND_RATE_HZ // 200).any(axis=1).all()
    return bool(has_silence or np.abs(np.diff(second, 2)).max() > _CLICK)


def _for(blocks: Iterator[np.ndarray], seconds: float) -> Iterator[np.ndarray]:
    return islice(blocks, round(seconds / _BLOCK_S))


def _scene(rig: Stage, tones: tuple[tuple[str, int], ...]) -> Path:
    folder = rig.folder / "scene"
    folder.mkdir()
    for _, hz in tones:
        tone = _TONE_PEAK * np.sin(2 * np.pi * hz * np.arange(10 * SOUND_RATE_HZ) / SOUND_RATE_HZ)
        soundfile.write(folder / f"{hz}.flac", np.column_stack([tone, tone]), SOUND_RATE_HZ)
    layers = (f'[[layer]]\nrole = "{role}"\nfiles = ["{hz}.flac"]' for role, hz in tones)
    (folder / "scene.toml").write_text("\n".join(layers))
    return folder
