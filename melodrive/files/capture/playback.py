"""Puts a capture through the decoder of a live link, so that gaps fall where they did live."""

from collections import deque
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import structlog
from numpy.typing import NDArray

from melodrive.ble.decoder import StreamDecoder
from melodrive.errors import MelodriveError
from melodrive.files.capture.lines import Notifications, characteristics_in, read_notifications
from melodrive.files.common.sample_blocks import Assembly
from melodrive.headsets import models
from melodrive.headsets.codec import Codec
from melodrive.headsets.runs import Run
from melodrive.inputs.limits import LONGEST_HOLE_S
from melodrive.inputs.recording import ReadOptions, Recording, SideMessage
from melodrive.packets import LinkChanged, Marker, Optics, Packet, StreamInfo

log = structlog.get_logger()

_ALL_HOLES_S = 86400
_SHORTENED_HOLE_S = 10
_US = 1_000_000
# How many notifications are first looked at for a run.
_FIRST_LOOK = 256
# Where there is none, so many go one by one. An odd number soon finds the start of a Muse's frame.
_SINGLY = 9


def read_capture(path: Path, options: ReadOptions) -> Recording:
    return decode_capture(path, LONGEST_HOLE_S, with_optics=options.with_optics).as_wanted(options)


def decode_capture(path: Path, longest_gap_s: float, *, with_optics: bool = False) -> Recording:
    decoder = StreamDecoder(_codec_of(path), reads_pulse=with_optics)
    playback = _Playback(decoder, longest_gap_s)
    for notifications in read_notifications(path):
        playback.feed(notifications)
    recording = playback.finish()
    if playback.shortened:
        log.warning(
            f"Shortened the overlong holes in {path} to {_SHORTENED_HOLE_S} s",
            holes=playback.shortened,
        )
    if recording is None:
        raise MelodriveError(f"{path} holds no samples", "Choose another file")
    return recording


def _codec_of(path: Path) -> type[Codec]:
    uuids = characteristics_in(path)
    if (model := models.by_characteristics(uuids)) is None:
        raise MelodriveError(
            f"{path} holds no EEG of a supported headset; its characteristics are "
            + (", ".join(sorted(uuids)[:12]) or "absent"),
            f"Use a capture of: {', '.join(sorted({each.family for each in models.MODELS}))}",
        )
    return model.codec


class _Aside(NamedTuple):
    """A notification of optics, set aside so that it does not break a run of EEG."""

    #: How many of the other notifications came before it.
    position: int
    arrival_s: float
    uuid: str
    payload: bytes


class _Playback:
    def __init__(self, decoder: StreamDecoder, longest_gap_s: float) -> None:
        self.shortened = 0
        self._decoder = decoder
        self._longest_gap_s = longest_gap_s
        self._elapsed_us = self._holes_us = 0
        self._info: StreamInfo | None = None
        self._signal = Assembly(1)
        self._previous_us: int | None = None
        self._started: datetime | None = None
        self._markers: list[Marker] = []
        self._optics: list[SideMessage] = []
        self._link_drops: list[int] = []
        self._details: dict[str, str] = {}

    def feed(self, notifications: Notifications) -> None:
        arrivals_s, codec = self._arrivals_s(notifications.arrivals), self._decoder.codec
        kept = list(map(codec.is_recorded, notifications.uuids, notifications.payloads))
        aside = self._set_aside(notifications, arrivals_s, kept)
        arrivals = list(compress(notifications.arrivals, kept))
        uuids = list(compress(notifications.uuids, kept))
        payloads = list(compress(notifications.payloads, kept))
        arrivals_s, at, look = arrivals_s[kept], 0, _FIRST_LOOK
        while at < len(uuids):
            self._feed_aside(aside, at)
            ahead = slice(at, at + look)
            run = self._decoder.feed_run(arrivals_s[ahead], uuids[ahead], payloads[ahead])
            if run:
                self._take_run(run, at, aside)
                at, look = at + run.notifications, max(_FIRST_LOOK, 4 * run.notifications)
                continue
            for one in range(at, min(at + _SINGLY, len(uuids))):
                self._feed_aside(aside, one)
                self._take(self._decoder.feed(float(arrivals_s[one]), uuids[one], payloads[one]))
                # Each connection has a new codec, and may have ended before it read anything.
                self._details.update(self._decoder.codec.details)
                if self._started is None and self._signal.samples:
                    self._started = arrivals[one]
            at, look = at + _SINGLY, _FIRST_LOOK
        self._feed_aside(aside, len(uuids))

    def _set_aside(
        self, notifications: Notifications, arrivals_s: NDArray[np.float64], kept: list[bool]
    ) -> deque[_Aside]:
        codec = self._decoder.codec
        if not (
            codec.reads_pulse and codec.pulse_is_apart and codec.pulse_uuid in notifications.uuids
        ):
            return deque()
        rows = zip(
            np.cumsum(kept).tolist(),
            arrivals_s.tolist(),
            notifications.uuids,
            notifications.payloads,
            strict=True,
        )
        return deque(_Aside(*row) for row in rows if row[2] == codec.pulse_uuid)

    def _feed_aside(self, aside: deque[_Aside], position: int) -> None:
        while aside and aside[0].position <= position:
            _, arrival_s, uuid, payload = aside.popleft()
            self._take(self._decoder.feed(arrival_s, uuid, payload))

    def _take_run(self, run: Run, position: int, aside: deque[_Aside]) -> None:
        frame_samples = run.samples_uv.shape[1] // run.frames
        while aside and aside[0].position < position + run.notifications:
            each = aside.popleft()
            frames = (each.position - position) * run.frames // run.notifications
            sample = self._signal.samples + frames * frame_samples
            placed = self._decoder.feed_within_run(each.uuid, each.payload, sample)
            self._optics += (SideMessage(sample, optics) for optics in placed)
        self._signal.add(run.samples_uv)

    def finish(self) -> Recording | None:
        self._take(self._decoder.flush())
        if self._info is None:
            return None
        return Recording(
            self._info.rate_hz,
            self._info.channels,
            self._signal.finish(),
            markers=tuple(self._markers),
            started=self._started,
            link_drops=tuple(self._link_drops),
            origin=self._info,
            details=self._details,
            optics=tuple(self._optics),
        )

    def _take(self, messages: Iterable[object]) -> None:
        for message in messages:
            match message:
                case StreamInfo():
                    self._info, self._signal = message, Assembly(len(message.channels))
                case Packet():
                    self._signal.add(message.samples_uv, message.lost_before)
                case Optics():
                    self._optics.append(SideMessage(self._signal.samples, message))
                case Marker():
                    self._markers.append(message)
                case LinkChanged(connected=False):
                    self._link_drops.append(self._signal.samples)

    def _arrivals_s(self, arrivals: Sequence[datetime]) -> NDArray[np.float64]:
        """Seconds on a clock that skips most of any hole that is too long to keep."""
        times_us = np.rint(np.fromiter(map(datetime.timestamp, arrivals), float) * _US).astype(int)
        holes_us = np.diff(times_us, prepend=self._previous_us or times_us[0])
        for at in np.flatnonzero(holes_us > _SHORTENED_HOLE_S * _US):
            is_too_long = holes_us[at] > self._longest_gap_s * _US
            if is_too_long or self._holes_us + holes_us[at] > _ALL_HOLES_S * _US:
                self.shortened += 1
                holes_us[at] = _SHORTENED_HOLE_S * _US
            self._holes_us += holes_us[at]
        elapsed_us = self._elapsed_us + np.cumsum(holes_us)
        self._previous_us, self._elapsed_us = times_us[-1], elapsed_us[-1]
        return np.asarray(elapsed_us / _US)
