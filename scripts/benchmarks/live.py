"""What a live session costs, and how soon it sets a gain."""

import asyncio
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import aiohttp
import numpy as np
import psutil
import soundfile
from aiohttp.test_utils import unused_port

from benchmarks.common import MELODRIVE, RATE_HZ, Figure, synthetic_uv, write_recording
from benchmarks.floor import idlers
from benchmarks.release import RELEASE, release_environment
from benchmarks.stage import FEEDBACK_FROM_S, Stage, stage
from melodrive.sim.melomind import MelomindFirmware
from melodrive.sim.muse import Muse2Firmware

_COST_S = 40
_COSTS = (
    ("processor, both processes", "%"),
    ("of which the audio process", "%"),
    ("resident memory, added up", "MB"),
    ("the same, with shared pages counted once", "MB"),
)
_MOST_RATIOS = (0.5, None, 0.7, None)
# Enough updates of each index for a 99th percentile.
_LATENCY_S = {"snr": 200, "alpha": 40}


def cost() -> Iterator[Figure]:
    for index in ("snr", "alpha", "model"):
        with stage(synthetic_uv(120)) as rig:
            for (what, unit), value in zip(
                _COSTS, _cost(rig, _flags(index, rig.folder)), strict=True
            ):
                yield Figure(f"live {index}: {what}", value, unit)


def relax_cost() -> Iterator[Figure]:
    """Beside the floor, which runs at the same time and so meets the same machine."""
    for title, is_watched in (("relax", False), ("relax with a phone", True)):
        with stage(synthetic_uv(120)) as rig, idlers(rig.environment) as floor:
            *costs, floor_percent = _cost(rig, ("--program", "relax"), is_watched, floor)
        for (what, unit), value in zip(_COSTS, costs, strict=True):
            yield Figure(f"{title}: {what}", value, unit)
        yield Figure(f"{title}: the floor, an empty loop and one sine", floor_percent, "%")
        yield Figure(f"{title}: against the floor", costs[0] / floor_percent, "times")


def beside_release() -> Iterator[Figure]:
    """`relax` here and in an earlier release. Both run at once, and so meet the same machine."""
    for model in (MelomindFirmware, Muse2Firmware):
        signal_uv, flags = synthetic_uv(160, model.codec().info()), ("--program", "relax")
        with (
            stage(signal_uv, model) as now,
            stage(signal_uv, model) as then,
            ThreadPoolExecutor() as pool,
        ):
            then.environment.update(release_environment())
            costs, released = pool.map(_cost, (now, then), (flags, flags))
        for (what, unit), value, before, most in zip(
            _COSTS, costs, released, _MOST_RATIOS, strict=True
        ):
            yield Figure(f"{model.name}: {what}", value, unit)
            yield Figure(
                f"  against {RELEASE}, which has {before:.3g}", value / before, "times", most
            )


def own_music_cost() -> Iterator[Figure]:
    """An hour-long MP3 is too long for the cache, so its decoder is counted too."""
    with stage(synthetic_uv(160)) as own, stage(synthetic_uv(160)) as usual:
        noise = np.random.default_rng(0).normal(0, 0.1, (44_100 * 60, 2))
        with soundfile.SoundFile(music := own.folder / "hour.mp3", "w", 44_100, 2) as file:
            for _ in range(60):
                file.write(noise)
        flags = ("--program", "relax")
        with ThreadPoolExecutor() as pool:
            with_music = pool.submit(_cost, own, (*flags, "--scene", music), has_decoder=True)
            costs = zip(_COSTS, _cost(usual, flags), with_music.result(), strict=True)
    for (what, unit), shipped, value in costs:
        yield Figure(f"with an hour-long MP3: {what}", value, unit)
        yield Figure(f"  against the default scene's {shipped:.3g}", value / shipped, "times")


def pulse_cost() -> Iterator[Figure]:
    """What a Muse's pulse sensor adds to a session."""
    costs = []
    for flags in ((), ("--headset-pulse",)):
        with stage(synthetic_uv(120, Muse2Firmware.codec().info()), Muse2Firmware) as rig:
            events = rig.folder / "events.jsonl"
            costs.append(_cost(rig, ("--program", "relax", "--events", events, *flags)))
            # A pulse that was never read would cost nothing.
            assert ('"source": "headset"' in events.read_text()) == bool(flags)
    for (what, unit), without, with_pulse in zip(_COSTS, *costs, strict=True):
        yield Figure(f"relax on a Muse: {what}", without, unit)
        yield Figure(f"with --headset-pulse: {what}", with_pulse, unit)
    ratio = costs[1][0] / costs[0][0]
    yield Figure("processor with the pulse, against without", ratio, "times", 1.25)


def _cost(
    rig: Stage,
    flags: tuple[str | Path, ...],
    is_watched: bool = False,
    floor: tuple[psutil.Process, ...] = (),
    has_decoder: bool = False,
) -> list[float]:
    """The values of _COSTS, and then the processor's share that any floor takes."""
    port = unused_port()
    with rig.session(*flags, *(("--web", str(port)) * is_watched)) as process:
        rig.wait_for_signal(FEEDBACK_FROM_S)
        parent = psutil.Process(process.pid)
        sound = parent.children(recursive=True) if has_decoder else [rig.audio_process(process)]
        ours = (parent, *sound)
        before_s = _processor_s((*ours, *floor))
        asyncio.run(_watch(port) if is_watched else asyncio.sleep(_COST_S))
        percents = 100 * (_processor_s((*ours, *floor)) - before_s) / _COST_S
        memory = [each.memory_full_info() for each in ours]
    resident, private = sum(each.rss for each in memory), sum(each.uss for each in memory)
    shared = max(each.rss - each.uss for each in memory)
    used, idle = np.split(percents, [len(ours)])
    costs = [used.sum(), used[1:].sum(), resident / 1e6, (private + shared) / 1e6]
    return [*costs, idle.sum()] if floor else costs


def _processor_s(processes: tuple[psutil.Process, ...]) -> np.ndarray:
    """With that of the programs which they have run."""
    return np.array([sum(each.cpu_times()[:4]) for each in processes])


async def _watch(port: int) -> None:
    url, ends_s = f"http://127.0.0.1:{port}", time.monotonic() + _COST_S
    async with (
        aiohttp.ClientSession() as client,
        client.ws_connect(f"{url}/live", origin=url) as link,
    ):
        while time.monotonic() < ends_s:
            await link.receive_str()


def _flags(index: str, folder: Path) -> tuple[str | Path, ...]:
    if index != "model":
        return ("--index", index)
    # The forest is the largest model.
    files = [folder / f"{name}.edf" for name in ("task", "meditation")]
    for path, part_uv in zip(files, np.split(synthetic_uv(80), 2, axis=1), strict=True):
        write_recording(path, part_uv)
    model = ("--model", folder / "model")
    train = (MELODRIVE, "train", "--task", files[0], "--meditation", files[1], "--method", "forest")
    subprocess.run((*train, *model), capture_output=True, check=True)
    return model


def latency() -> Iterator[Figure]:
    for index, seconds in _LATENCY_S.items():
        with stage(synthetic_uv(300)) as rig:
            notes, probe = rig.folder / "gains", Path(__file__).with_name("probe")
            with rig.session("--index", index, PYTHONPATH=str(probe), GAIN_NOTES=str(notes)):
                rig.wait_for_signal(FEEDBACK_FROM_S + seconds)
            t, set_s = np.loadtxt(notes).T
        frames = (np.rint(t * RATE_HZ).astype(int) - 1) // MelomindFirmware.samples_per_frame
        delays_ms = 1000 * (set_s - np.array(rig.headset.sent_s)[frames])
        what = f"{index}: notification to gain set, {delays_ms.size} updates"
        yield Figure(f"{what}, median", float(np.median(delays_ms)), "ms")
        yield Figure(f"{what}, p99", float(np.percentile(delays_ms, 99)), "ms", 10)
