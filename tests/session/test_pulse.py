import numpy as np
import pytest

from melodrive.dsp.pulse.finder import BeatFinder
from melodrive.headsets.muse import athena
from melodrive.packets import Battery, HeartRate, Optics
from melodrive.session.pulse import PulseReader

RATE_HZ = 64


def pulse_wave(beats_s, seconds, rate_hz=RATE_HZ):
    """Raw counts that drift, with a quick rise, a slow fall and an echo for each beat."""
    t = np.arange(round(seconds * rate_hz)) / rate_hz
    since = t[:, None] - np.asarray(beats_s)
    rise = 0.5 + 0.5 * np.tanh(since / 0.04)
    echo = 0.2 * np.exp(-(((since - 0.35) / 0.08) ** 2))
    beats = (rise * np.exp(-np.maximum(since, -1) / 0.4) + echo).sum(axis=1)
    return -120_000 + 500 * beats + 80 * t + 200 * np.sin(t)


def noise(seconds, gain, seed=0):
    hz = np.maximum(np.fft.rfftfreq(seconds * RATE_HZ, 1 / RATE_HZ), 0.01)
    white = np.random.default_rng(seed).normal(size=seconds * RATE_HZ)
    coloured = np.fft.irfft(np.fft.rfft(white) * gain(hz))
    return coloured / coloured.std()


def read(wave, size=6, lost=(), rate_hz=RATE_HZ):
    """The heart's messages, for a wave in packets of which those numbered `lost` never come."""
    reader, hearts, lost_before = PulseReader(), [], 0
    for number, start in enumerate(range(0, wave.size, size)):
        if number in lost:
            lost_before += size
            continue
        optics = Optics(start / rate_hz, rate_hz, wave[start : start + size], lost_before)
        hearts += [each for each in reader.handle(optics) if isinstance(each, HeartRate)]
        lost_before = 0
    return hearts


def intervals(hearts):
    return np.array([rr_ms for heart in hearts for rr_ms in heart.rr_ms])


def rates(hearts):
    return [heart.rate_bpm for heart in hearts]


STEADY = pulse_wave(np.arange(0.3, 40, 0.8), 40)


def test_every_message_is_passed_on_first():
    reader, battery, optics = PulseReader(), Battery(50), Optics(0, RATE_HZ, np.zeros(RATE_HZ))
    assert list(reader.handle(battery)) == [battery]
    assert list(reader.handle(optics)) == [optics, HeartRate(None, (), None, "headset")]


@pytest.mark.parametrize("rate_hz", [50, 64, 256])
@pytest.mark.parametrize("rate_bpm", [45, 73, 140])
def test_a_clean_pulse_is_soon_trusted_and_timed_between_samples(rate_bpm, rate_hz):
    hearts = read(pulse_wave(np.arange(0.3, 20, 60 / rate_bpm), 20, rate_hz), rate_hz=rate_hz)
    assert len(hearts) == 20
    assert set(rates(hearts[4 if rate_bpm > 60 else 5 :])) == {rate_bpm}
    assert intervals(hearts) == pytest.approx(60_000 / rate_bpm, abs=4)


def test_neither_the_packets_nor_the_scale_matter():
    hearts = read(STEADY)
    assert hearts[-1].rate_bpm == 75
    assert read(STEADY, size=1) == read(STEADY, size=1000) == hearts
    assert read(STEADY / 2**30) == hearts


def test_a_beat_is_known_within_a_second():
    finder = BeatFinder(RATE_HZ)
    delays_s = [
        (at + 1) / RATE_HZ - beat.t
        for at in range(STEADY.size)
        for beat in finder.feed(STEADY[at : at + 1])
    ]
    assert len(delays_s) > 40
    assert max(delays_s) <= 1 + 0.5 / RATE_HZ


NO_PULSE = {
    "flat": np.full(3840, 1e5),
    "a ramp": np.linspace(0, 1e5, 3840),
    "not numbers": np.tile([np.nan, np.inf], 1920),
    "rocking": np.sin(2 * np.pi * 1.2 * np.arange(3840) / RATE_HZ),
    "white": noise(120, np.ones_like),
    "pink": noise(120, lambda hz: hz**-0.5),
    "brown": noise(120, lambda hz: 1 / hz),
    "movement": noise(120, lambda hz: (hz > 0.5) & (hz < 3)),
    "swaying": noise(120, lambda hz: (hz > 0.8) & (hz < 1.6)),
}


@pytest.mark.parametrize("name", NO_PULSE)
def test_no_pulse_is_invented(name):
    assert set(read(NO_PULSE[name])) == {HeartRate(None, (), None, "headset")}


@pytest.mark.parametrize("name", ["white", "movement", "swaying", "rocking"])
@pytest.mark.parametrize("size", [0, 300, 5000])
def test_the_pulse_ends_with_the_wave_and_comes_back(name, size):
    between = STEADY[-1] + size * NO_PULSE[name][: 20 * RATE_HZ]
    hearts = read(np.concatenate([STEADY, between, STEADY - STEADY[0] + between[-1]]))
    assert set(rates(hearts[44:60])) == {None}
    assert set(rates(hearts[68:])) == {75}


@pytest.mark.parametrize("packets", [1, 2])
def test_a_short_loss_ends_no_pulse_and_adds_no_variability(packets):
    hearts = read(STEADY, lost={at + n for at in range(80, 400, 39) for n in range(packets)})
    assert all(rate_bpm and abs(rate_bpm - 75) <= 1 for rate_bpm in rates(hearts[5:]))
    assert hearts[-1].rmssd_ms < 4


@pytest.mark.parametrize("packets", [7, 12, 100])
def test_no_interval_spans_a_long_loss(packets):
    hearts = read(STEADY, lost=range(160, 160 + packets))
    assert None in rates(hearts[14:20])
    assert intervals(hearts) == pytest.approx(800, abs=10)
    assert hearts[-1].rate_bpm == 75


def test_a_missed_beat_is_not_variability():
    hearts = read(pulse_wave(np.delete(np.arange(0.3, 30, 0.8), 20), 30))
    assert hearts[-1].rmssd_ms < 4
    assert set(rates(hearts[5:])) == {75}


def test_the_swings_of_slow_breathing_are_followed(data):
    rr_ms = np.loadtxt(data / "pulse/paced/kundalini_Y2_med.txt")[:150]
    hearts = read(pulse_wave(np.cumsum(rr_ms) / 1000, rr_ms.sum() / 1000 + 1.5))
    found_ms = intervals(hearts)
    assert found_ms.size >= rr_ms.size - 5
    assert found_ms == pytest.approx(rr_ms[-found_ms.size :], abs=10)


@pytest.mark.parametrize("person", ["0037", "5757"])
def test_beats_match_the_ecg(data, person):
    marsh = data / "pulse/marsh"
    wave = np.loadtxt(marsh / f"{person}.csv.gz", delimiter=",", skiprows=1, max_rows=200 * 64)
    true_s = np.loadtxt(marsh / f"{person}_beats.txt")
    true_s = true_s[true_s < 199.5]
    found_s = np.array([beat.t for beat in BeatFinder(RATE_HZ).feed(wave[:, 1])])
    hits = np.sum(np.abs(found_s[:, None] - true_s).min(axis=1) < 0.1)
    assert 2 * hits / (found_s.size + true_s.size) >= 0.98
    true_rmssd_ms = 1000 * np.sqrt(np.mean(np.diff(true_s[true_s > 139], 2) ** 2))
    assert read(wave[:, 1])[-1].rmssd_ms == pytest.approx(true_rmssd_ms, rel=0.15)


@pytest.mark.parametrize("name", ["muse2_a", "muse2_b"])
def test_a_real_muse_gives_a_plausible_pulse(data, name):
    infrared = np.loadtxt(data / f"pulse/muse/{name}.csv", delimiter=",", skiprows=1)[:, 1]
    assert all(rate_bpm and 70 <= rate_bpm <= 100 for rate_bpm in rates(read(-infrared)[7:]))


@pytest.mark.parametrize("name", ["data_new_firmware", "test_eeg_quality"])
def test_an_athenas_poor_optics_give_no_pulse(data, name):
    lines = (data / f"muse-athena/{name}.txt").read_text().splitlines()
    samples = [
        int.from_bytes(block.payload, "little")
        for line in lines
        for packet in athena.parse(bytes.fromhex(line.split()[2]))
        for block in packet.blocks
        if block.tag == athena.Tag.OPTICS_16
    ]
    for channel in range(4, 8):
        counts = np.array([sample >> 20 * channel & 0xFFFFF for sample in samples], float)
        assert set(rates(read(-counts, size=64))) == {None}


def test_a_wave_too_slow_to_show_a_beat_is_only_passed_on():
    assert read(STEADY[::128], rate_hz=0.5) == []
