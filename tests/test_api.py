import asyncio

import numpy as np
import pytest

import melodrive
from tests.support import eeg, write_csv


def test_every_exported_name_exists():
    assert all(getattr(melodrive, name).__name__ == name for name in melodrive.__all__)


async def test_packets_cross_the_simulated_link_unchanged(tmp_path):
    signal_uv = eeg(4)
    file = melodrive.File(write_csv(tmp_path / "eeg.csv", signal_uv[::-1], ["p4", "EEG P3"]))
    async with melodrive.open_stream(melodrive.Simulator(file, speed=100)) as stream:
        packets = [packet async for packet in stream]
    assert (stream.channels, stream.rate_hz) == (("P3", "P4"), 250)
    np.testing.assert_allclose(np.hstack([p.samples_uv for p in packets]), signal_uv, atol=0.287)
    assert (np.diff([packet.timestamp_s for packet in packets]) > 0).all()


async def test_leaving_a_session_early_leaves_no_task_behind():
    settings = melodrive.Settings(calibration_seconds=5)
    async with melodrive.open_session(melodrive.Simulator(speed=200), settings) as feedback:
        first = await anext(feedback)
    assert first.t == 17
    assert 0 <= first.volume <= 1
    assert asyncio.all_tasks() == {asyncio.current_task()}


async def test_a_failure_reaches_the_caller(tmp_path):
    file = melodrive.File(write_csv(tmp_path / "short.csv", eeg(3)))
    async with melodrive.open_session(file) as feedback:
        with pytest.raises(melodrive.MelodriveError, match="too short"):
            await anext(feedback)
