import numpy as np
import pytest

from melodrive.learn.features import Extractor, Features, area, modulation_index
from melodrive.learn.frames import frames_ending_at

T = np.arange(1000) / 500


def tone(hz):
    return np.cos(2 * np.pi * hz * T)


def named(features, channels, *rows_uv):
    extractor = Extractor(features, channels)
    values = extractor.measure(frames_ending_at(np.array(rows_uv), 500, [T.size]))[0]
    return dict(zip(extractor.names, np.exp(values), strict=True))


def test_ratios_follow_their_bands_on_their_own_channel():
    rest = tone(6) + tone(20)
    found = named(Features.AMPLITUDES, ("P3", "P4"), rest + tone(10), rest + 3 * tone(10))
    assert found["P4 alpha"] == pytest.approx(3 * found["P3 alpha"], rel=0.05)
    assert found["P4 alpha/theta"] == pytest.approx(found["P4 alpha"] / found["P4 theta"])
    assert found["P3 theta/beta"] == pytest.approx(found["P3 theta"] / found["P3 beta"])


def test_an_area_has_the_mean_power_of_its_electrodes():
    rows_uv = (2 * tone(10), 4 * tone(10), tone(20))
    found = named(Features.AREA_POWERS, ("P3", "P4", "Fz"), *rows_uv)
    assert (found["P alpha"], found["F beta"]) == pytest.approx((5, 0.5), rel=0.02)


def test_areas():
    channels = ("Fp1", "FCz", "T5", "TP9", "PO3", "left ear")
    assert [area(name) for name in channels] == ["Fp", "F", "T", "T", "O", "left ear"]


def test_coupling_needs_gamma_that_follows_theta():
    rows_uv = [10 * tone(6) + (1 + tone(hz)) * tone(40) + 20 * tone(50) for hz in (6, 3)]
    coupled, uncoupled = modulation_index(frames_ending_at(np.array(rows_uv), 500, [T.size]))[0]
    assert coupled > 10 * uncoupled
