"""The first stage: packets to graded seconds."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from melodrive.analysis import Grading
from melodrive.dsp.quality.mending import Graded, Mender, Unmended
from melodrive.indices.interface import Chunk, Second
from melodrive.packets import Packet, Samples, StreamInfo
from melodrive.session.messages import Message
from melodrive.settings import Settings, given

_BATCH_S = 32


class Grader:
    """What it yields does not depend on how the source cut the signal into packets."""

    wants = (StreamInfo, Packet)

    def __init__(self, settings: Settings, grading: Grading = Grading.MENDED) -> None:
        self._settings = settings
        self._rate_hz = 0.0
        self._kind = Mender if grading is Grading.MENDED else Unmended
        self._mender: Mender | Unmended = self._kind(1.0, None, None)
        self._samples = 0
        self._seconds = 0
        self._pieces: list[Samples] = []

    def handle(self, message: Message) -> Iterator[Message]:
        if isinstance(message, StreamInfo):
            self._rate_hz = message.rate_hz
            notch_hz = given(self._settings).get("notch")
            self._mender = self._kind(message.rate_hz, message.full_scale_uv, notch_hz)
        if isinstance(message, Packet):
            yield from self._take(message)
        else:
            yield message

    def _take(self, packet: Packet) -> Iterator[Message]:
        origin_s = packet.timestamp_s - (self._samples + packet.lost_before) / self._rate_hz
        if packet.lost_before:
            # A view of a single NaN, so that a gap of any length costs no memory.
            gap = np.broadcast_to(np.nan, (len(packet.samples_uv), packet.lost_before))
            yield from self._add(gap, origin_s)
        yield from self._add(packet.samples_uv, origin_s)

    def _add(self, samples_uv: Samples, origin_s: float) -> Iterator[Message]:
        while samples_uv.size:
            began_at = self._samples
            chunks, seconds_uv = self._cut(samples_uv, origin_s)
            samples_uv = samples_uv[:, self._samples - began_at :]
            graded = self._graded(seconds_uv)
            for chunk in chunks[: len(seconds_uv)]:
                yield chunk
                end = chunk.first_sample + chunk.samples_uv.shape[1]
                yield self._second(end / self._rate_hz, next(graded))
            yield from chunks[len(seconds_uv) :]

    def _cut(self, samples_uv: Samples, origin_s: float) -> tuple[list[Chunk], list[Samples]]:
        """Return the first chunks, and the seconds that they complete. The last may end none."""
        chunks: list[Chunk] = []
        seconds_uv: list[Samples] = []
        while samples_uv.size and len(seconds_uv) < _BATCH_S:
            second_ends_at = round((self._seconds + 1) * self._rate_hz)
            room = second_ends_at - self._samples
            piece, samples_uv = samples_uv[:, :room], samples_uv[:, room:]
            chunks.append(Chunk(self._samples, piece, origin_s + self._samples / self._rate_hz))
            self._pieces.append(piece)
            self._samples += piece.shape[1]
            if self._samples == second_ends_at:
                seconds_uv.append(np.concatenate(self._pieces, axis=1))
                self._pieces.clear()
                self._seconds += 1
        return chunks, seconds_uv

    def _graded(self, seconds_uv: list[Samples]) -> Iterator[Graded]:
        """At a rate that is no whole number, seconds differ in length."""
        for _, alike_uv in groupby(seconds_uv, np.shape):
            yield from self._mender.grade(np.array(list(alike_uv)))

    def _second(self, t: float, graded: Graded) -> Second:
        second_uv, grades, hum_uv, mains_hz = graded
        # To the session, a headset that is not worn is one more unusable second.
        gated = self._settings.quality_gate
        qualities = tuple(max(each.value, 0.0) if gated else 1.0 for each in grades)
        if not all(qualities):
            second_uv = np.where(np.array(qualities)[:, None] > 0, second_uv, np.nan)
        return Second(t, second_uv, grades, qualities, mains_hz, hum_uv)
