"""Measure how well beats are found in a pulse wave, as docs/methods/pulse.md describes."""

import asyncio
import importlib
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import ModuleType

import click
import numpy as np
import structlog

import melodrive
from melodrive.dsp.pulse.finder import BeatFinder
from melodrive.headsets.heart_rate import BeatScreen
from melodrive.headsets.muse import athena
from melodrive.packets import HeartRate, Malformed, Optics, Samples, SourceMessage
from melodrive.session.pulse import PulseReader
from melodrive.sources.opened import Purpose
from melodrive.sources.simulator import open_simulator

RATE_HZ, PER_PACKET = 64, 6
TOLERANCE_S = 0.1
NOISE_S = 1800
#: The amplitude at each frequency.
NOISES: dict[str, Callable[[Samples], Samples]] = {
    "white": np.ones_like,
    "pink": lambda hz: hz**-0.5,
    "brown": lambda hz: 1 / hz,
    "0.5 to 3 Hz": lambda hz: np.where((hz > 0.5) & (hz < 3), 1.0, 0.0),
    "0.5 to 5 Hz": lambda hz: np.where((hz > 0.5) & (hz < 5), 1.0, 0.0),
    "0.8 to 1.6 Hz": lambda hz: np.where((hz > 0.8) & (hz < 1.6), 1.0, 0.0),
}
COLUMNS = "F1, pulse off in bpm, RMSSD off: whole recording, by the minute; % of a core"


class _WaveEndedError(Exception):
    pass


def in_packets(wave: Samples) -> list[Optics]:
    starts = range(0, wave.size, PER_PACKET)
    return [Optics(at / RATE_HZ, RATE_HZ, wave[at : at + PER_PACKET]) for at in starts]


def through_a_muse(path: Path, seconds: float) -> list[Optics]:
    """What the driver decodes from a simulated Muse 2 that plays the file."""
    simulator = melodrive.Simulator(headset="muse-2", speed=1000, pulse=path)
    source = open_simulator(simulator, melodrive.Settings(headset_pulse=True), Purpose()).source
    received: list[Optics] = []

    async def keep(message: SourceMessage) -> None:
        if isinstance(message, Optics):
            if message.t >= seconds:
                raise _WaveEndedError
            received.append(message)

    with suppress(_WaveEndedError):
        asyncio.run(source.run(keep))
    if any(each.lost_before for each in received):
        raise click.ClickException(f"The simulator lost part of {path}")
    return received


def hearts_of(optics: list[Optics]) -> list[HeartRate]:
    reader = PulseReader()
    return [each for one in optics for each in reader.handle(one) if isinstance(each, HeartRate)]


def f1(found_s: Samples, true_s: Samples) -> float:
    hits = np.sum(np.abs(found_s[:, None] - true_s).min(axis=0) <= TOLERANCE_S)
    return float(2 * hits / (found_s.size + true_s.size))


def rmssd_ms(beats_s: Samples, from_s: float = 0, to_s: float = np.inf) -> float:
    differences_s = np.diff(beats_s, 2)[(beats_s[2:] > from_s) & (beats_s[2:] <= to_s)]
    return float(1000 * np.sqrt(np.mean(differences_s**2)))


def pulse_bpm(beats_s: Samples) -> float:
    return float(60 / np.diff(beats_s).mean())


def score_ours(optics: list[Optics], true_s: Samples) -> list[float]:
    started_s = time.process_time()
    hearts = hearts_of(optics)
    cost_s = time.process_time() - started_s
    beats = BeatFinder(RATE_HZ).feed(np.concatenate([each.wave for each in optics]))
    rr_ms = np.array([np.nan if each.interval_ms is None else each.interval_ms for each in beats])
    # A minute with no pulse at its end counts as wholly wrong.
    by_minute = [
        abs((hearts[end_s - 1].rmssd_ms or 0) / rmssd_ms(true_s, end_s - 60, end_s - 0.5) - 1)
        for end_s in range(60, len(hearts) + 1, 60)
    ]
    return [
        f1(optics[0].t + np.array([each.t for each in beats]), true_s),
        abs(
            float(np.mean([each.rate_bpm for each in hearts if each.rate_bpm])) - pulse_bpm(true_s)
        ),
        abs(np.sqrt(np.nanmean(np.diff(rr_ms) ** 2)) / rmssd_ms(true_s) - 1),
        float(np.median(by_minute)),
        100 * cost_s / len(hearts),
    ]


def score_neurokit(neurokit: ModuleType, optics: list[Optics], true_s: Samples) -> list[float]:
    wave = np.concatenate([each.wave for each in optics])
    started_s = time.process_time()
    clean = neurokit.ppg_clean(wave, sampling_rate=RATE_HZ)
    found_s = neurokit.ppg_findpeaks(clean, sampling_rate=RATE_HZ)["PPG_Peaks"] / RATE_HZ
    cost_s = time.process_time() - started_s
    # It marks the top of each beat, which comes later than the marks: that is not held against it.
    found_s -= np.median(found_s - true_s[np.abs(found_s[:, None] - true_s).argmin(axis=1)])
    by_minute = [
        abs(rmssd_ms(found_s, end_s - 60, end_s) / rmssd_ms(true_s, end_s - 60, end_s) - 1)
        for end_s in range(60, wave.size // RATE_HZ + 1, 60)
    ]
    return [
        f1(found_s, true_s),
        abs(pulse_bpm(found_s) - pulse_bpm(true_s)),
        abs(rmssd_ms(found_s) / rmssd_ms(true_s) - 1),
        float(np.median(by_minute)),
        100 * cost_s * RATE_HZ / wave.size,
    ]


def row(figures: Samples | list[float]) -> str:
    return "{:.3f} {:5.2f} {:7.1%} {:7.1%} {:7.4f}".format(*figures)


def print_accuracy(data: Path, neurokit: ModuleType | None, direct: bool, seconds: int) -> None:
    print(f"MARSH, {'directly' if direct else 'through a simulated Muse 2'}: {COLUMNS}")
    tables: dict[str, list[list[float]]] = {}
    for path in sorted((data / "pulse/marsh").glob("*.csv.gz")):
        person = path.name.removesuffix(".csv.gz")
        true_s = np.loadtxt(path.with_name(f"{person}_beats.txt"))
        wave = np.loadtxt(path, delimiter=",", skiprows=1, max_rows=seconds * RATE_HZ)[:, 1]
        true_s = true_s[true_s < wave.size / RATE_HZ]
        optics = in_packets(wave) if direct else through_a_muse(path, wave.size / RATE_HZ)
        scores = {"melodrive": score_ours(optics, true_s)}
        if neurokit:
            scores["NeuroKit2"] = score_neurokit(neurokit, optics, true_s)
        print(f"  {person}", *(f"  {name} {row(each)}" for name, each in scores.items()))
        for name, each in scores.items():
            tables.setdefault(name, []).append(each)
    for name, rows in tables.items():
        table = np.array(rows)
        print(f"  {name}: mean  ", row(table.mean(axis=0)))
        print(f"  {name}: median", row(np.median(table, axis=0)))
        print(f"  {name}: worst ", row([table[:, 0].min(), *table[:, 1:].max(axis=0)]))


def athena_infrared(path: Path) -> Samples:
    """The mean of the inner 850 nm pair, in a capture of one notification a line."""
    notifications = (bytes.fromhex(line.split()[2]) for line in path.read_text().splitlines())
    packets = (each for notification in notifications for each in athena.parse(notification))
    blocks = (block for each in packets if not isinstance(each, Malformed) for block in each.blocks)
    pairs_at: dict[int, tuple[int, ...]] = {
        athena.Tag.OPTICS_4: (2, 6, 10),
        athena.Tag.OPTICS_16: (6,),
    }
    counts = [
        [int.from_bytes(block.payload, "little") >> 20 * each & 0xFFFFF for each in (at, at + 1)]
        for block in blocks
        for at in pairs_at.get(block.tag, ())
    ]
    return np.asarray(np.mean(counts, axis=1))


def waves_with_no_reference(data: Path) -> Iterator[tuple[str, Samples]]:
    for path in sorted((data / "pulse/muse").iterdir()):
        yield path.name, -np.loadtxt(path, delimiter=",", skiprows=1)[:, -2]
    for name in ("test_optics4", "data_p1035", "data_new_firmware", "test_eeg_quality"):
        yield f"Athena {name}", -athena_infrared(data / f"muse-athena/{name}.txt")
    hz = np.maximum(np.fft.rfftfreq(NOISE_S * RATE_HZ, 1 / RATE_HZ), 0.01)
    random = np.random.default_rng(0)
    for name, gain in NOISES.items():
        white = random.normal(size=NOISE_S * RATE_HZ)
        yield f"noise, {name}", np.fft.irfft(np.fft.rfft(white) * gain(hz))


def print_refusals(data: Path) -> None:
    print("Seconds with a pulse, where there is no reference")
    for name, wave in waves_with_no_reference(data):
        hearts = hearts_of(in_packets(wave))
        rates_bpm = [each.rate_bpm for each in hearts if each.rate_bpm]
        span = f", {min(rates_bpm)} to {max(rates_bpm)} bpm" if rates_bpm else ""
        print(f"  {name}: {len(rates_bpm)} of {len(hearts)}{span}")
    print("Intervals that the screen refuses")
    for path in sorted((data / "pulse/paced").iterdir()):
        screen, rr_ms = BeatScreen(), np.loadtxt(path)
        print(f"  {path.stem}: {sum(not screen.accepts(each) for each in rr_ms)} of {rr_ms.size}")


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--direct", is_flag=True, help="Leave out the simulated Muse, which takes minutes.")
@click.option("--seconds", type=click.IntRange(60), default=780, help="Of each person [all 780].")
def main(data: Path, direct: bool, seconds: int) -> None:
    # It warns of the notifications that are still on their way when a run is ended.
    logging.getLogger("bumble").setLevel(logging.ERROR)
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
    try:
        neurokit = importlib.import_module("neurokit2")
    except ImportError:
        neurokit = None
        print("NeuroKit2 is left out. To compare with it: pip install neurokit2")
    print_accuracy(data, neurokit, direct, seconds)
    print_refusals(data)
