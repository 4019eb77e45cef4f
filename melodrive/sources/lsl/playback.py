"""Plays a recording and its markers as outlets, in real time."""

import asyncio
from bisect import bisect_left
from itertools import count

import numpy as np

from melodrive.inputs.recording import Recording
from melodrive.sources.lsl import library, outlets

_CHUNK_S = 0.04


async def play(recording: Recording, name: str, *, loop: bool) -> None:
    now = library.load().local_clock
    # The same each time, so that a session takes a second playing for a restart.
    eeg = outlets.eeg(name, recording.channels, recording.rate_hz, f"melodrive-stream-{name}")
    markers = outlets.markers(f"{name}-markers")
    marks = sorted((marker.sample, marker.text) for marker in recording.markers)
    length, began_s = max(1, round(_CHUNK_S * recording.rate_hz)), now()
    for lap in count() if loop else (0,):
        lap_s = began_s + lap * recording.duration_s
        for start in range(0, recording.samples, length):
            chunk = np.array(
                recording.samples_uv[:, start : start + length].T, np.float32, order="C"
            )
            stop = start + len(chunk)
            newest_s = lap_s + (stop - 1) / recording.rate_hz
            await asyncio.sleep(newest_s - now())
            for sample, text in marks[bisect_left(marks, (start,)) : bisect_left(marks, (stop,))]:
                markers.push_sample([text], lap_s + sample / recording.rate_hz)
            eeg.push_chunk(chunk, newest_s)
    await asyncio.sleep(outlets.LINGER_S)
