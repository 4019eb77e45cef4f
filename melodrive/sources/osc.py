"""EEG that a phone app or a Crown sends over the network."""

import asyncio
import socket
import time
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import structlog

from melodrive.dsp.arrivals import LossByClock, measure_rate_hz
from melodrive.errors import MelodriveError
from melodrive.headsets.osc_apps import Button, Digest, Reading, Sample, decode
from melodrive.indices.interface import IndexMethod
from melodrive.inputs.limits import check_session_rate
from melodrive.inputs.streams import stream_info
from melodrive.packets import Emit, LinkChanged, Marker, Packet, StreamInfo
from melodrive.settings import Settings
from melodrive.sources.opened import OpenedSource
from melodrive.support.addresses import LOOPBACK, host_and_port, reason_of

log = structlog.get_logger()

_POLL_S = 0.02
_SILENCE_S = 2.5
_MEASURING_S = 4.0
_RATES_HZ = (128, 220, 256, 500, 1000)
# Loss makes a rate look lower, never higher, so a measure goes to the next one up but for this.
_RATE_DOUBT = 1.05
_LONGEST_DATAGRAM_BYTES = 16384
_BUFFER_BYTES = 1 << 21
# In one poll. Strangers' datagrams cost next to nothing once the sender is known.
_MOST_DATAGRAMS, _MOST_BYTES_READ = 2000, 1 << 15
_MOST_OTHER_READINGS = 8
# No stall explains being further ahead of the clock than this.
_FLOOD_S = 10.0
_ONLY_DIGESTS = "The app sends only band powers or averages, and no raw EEG"
_SEND_RAW = (
    "In Mind Monitor's settings, set OSC Stream Brainwaves to All Values; in the Muse app, "
    "switch on EEG among the OSC outputs; on a Crown, switch on OSC raw mode"
)


@dataclass(frozen=True, slots=True)
class OscStream:
    """EEG that a phone app sends over OSC.

    Args:
        address: Where to listen, as [HOST:]PORT. With no host, only this machine is heard.
        rate_hz: Samples a second. Left out, it is measured.

    Example:
        melodrive.run(melodrive.OscStream("0.0.0.0:5000"))
    """

    address: str | int
    _: KW_ONLY
    rate_hz: float | None = None


def open_osc(stream: OscStream, settings: Settings, _: IndexMethod | None) -> OpenedSource:
    _place(stream.address)
    if stream.rate_hz is not None:
        check_session_rate("The OSC stream", stream.rate_hz)
    return OpenedSource(_OscSource(stream, settings))


async def hears_eeg(address: str | int, within_s: float) -> bool:
    with _listening(address) as port:
        receiver, ends_s = _Receiver(port), time.monotonic() + within_s
        while time.monotonic() < ends_s:
            await asyncio.sleep(10 * _POLL_S)
            if any(isinstance(each, Sample) for each in receiver.readings()):
                return True
    if receiver.heard_digests:
        raise MelodriveError(_ONLY_DIGESTS, _SEND_RAW)
    return False


def _place(address: str | int) -> tuple[str, int]:
    if not (place := host_and_port(address)) or not place[1]:
        raise MelodriveError(
            f"OSC cannot be received at {address!r}",
            "Give PORT or HOST:PORT; for a phone on your network, 0.0.0.0:5000",
        )
    return place


def _listening(address: str | int) -> socket.socket:
    host, number = _place(address)
    port = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
    try:
        port.setblocking(False)
        port.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        port.bind((host, number))
    except OSError as error:
        port.close()
        raise MelodriveError(
            f"Cannot listen for OSC on {host}:{number}: {reason_of(error)}",
            "Give a free port, and an address of this machine or 0.0.0.0",
        ) from error
    return port


class _Receiver:
    """Keeps to the first sender of EEG."""

    def __init__(self, port: socket.socket) -> None:
        self.first: Sample | None = None
        self.heard_digests = False
        #: An app that starts again sends from another port of the same phone.
        self.takes_a_new_port = False
        self._port = port
        self._sender: Any = None
        self._has_named_a_stranger = False

    def readings(self) -> Iterator[Reading]:
        allowance_bytes = _MOST_BYTES_READ
        for _ in range(_MOST_DATAGRAMS):
            try:
                datagram, sender = self._port.recvfrom(_LONGEST_DATAGRAM_BYTES)
            except OSError:
                return
            is_near = self._sender is None or (
                self.takes_a_new_port and sender[0] == self._sender[0]
            )
            if sender == self._sender or is_near:
                yield from self._read(datagram, sender)
                if (allowance_bytes := allowance_bytes - len(datagram)) < 0:
                    return
            elif not self._has_named_a_stranger:
                self._has_named_a_stranger = True
                log.warning("A second OSC sender is ignored", sender=f"{sender[0]}:{sender[1]}")

    def _read(self, datagram: bytes, sender: Any) -> Iterator[Reading]:
        for reading in decode(datagram):
            if isinstance(reading, Digest):
                self.heard_digests = True
            elif not isinstance(reading, Sample):
                yield from [reading] if sender == self._sender else ()
            elif reading.address == (self.first or reading).address:
                self.first, self._sender = self.first or reading, sender
                self.takes_a_new_port = False
                yield reading


class _OscSource:
    def __init__(self, stream: OscStream, settings: Settings) -> None:
        self._stream, self._settings = stream, settings
        self._info: StreamInfo | None = None
        self._clock = LossByClock(1)
        #: While the rate is being measured: each time, and the samples that had come by then.
        self._arrivals: list[tuple[float, int]] = []
        self._held: list[list[float]] = []
        self._waiting: list[tuple[int, Reading]] = []
        self._next_sample = self._received = 0
        self._began_s = 0.0
        self._is_up = False

    async def run(self, emit: Emit) -> None:
        with _listening(self._stream.address) as port:
            log.info("Listening for OSC", address=":".join(map(str, port.getsockname()[:2])))
            receiver, heard_s, has_advised = _Receiver(port), time.monotonic(), False
            while (silent_s := time.monotonic() - heard_s) < self._patience_s:
                await asyncio.sleep(_POLL_S)
                if count := self._take(receiver):
                    assert receiver.first
                    await self._on_samples(heard_s := time.monotonic(), count, receiver.first, emit)
                elif silent_s > _SILENCE_S:
                    receiver.takes_a_new_port = True
                    await self._on_silence(emit)
                    if receiver.heard_digests and not (self._info or has_advised):
                        has_advised = True
                        log.warning(_ONLY_DIGESTS, remedy=_SEND_RAW)
            await self._on_silence(emit)
        if not self._info:
            raise self._nothing_came(receiver)

    @property
    def _patience_s(self) -> float:
        return self._settings.absence_timeout if self._info else self._settings.connect_timeout

    def _take(self, receiver: _Receiver) -> int:
        """Hold what has come, and return the number of samples in it."""
        before, others = len(self._held), 0
        most_hz = 2 * self._info.rate_hz if self._info else max(_RATES_HZ)
        since_s = time.monotonic() - self._began_s if self._received else 0.0
        room = most_hz * (since_s + _FLOOD_S) - self._received
        for reading in receiver.readings():
            if not isinstance(reading, Sample):
                if (others := others + 1) <= _MOST_OTHER_READINGS:
                    self._waiting.append((len(self._held), reading))
            elif len(self._held) - before < room:
                self._held.append(reading.values_uv)
        if not self._received:
            self._began_s = time.monotonic()
        self._received += len(self._held) - before
        return len(self._held) - before

    async def _on_samples(self, now_s: float, count: int, first: Sample, emit: Emit) -> None:
        if not self._info:
            self._arrivals.append((now_s, len(self._held)))
            if not self._stream.rate_hz and now_s - self._arrivals[0][0] < _MEASURING_S:
                return
            rate_hz = self._stream.rate_hz or _usual_rate_hz(measure_rate_hz(self._arrivals))
            name = first.device_name
            self._info = stream_info("The OSC stream", rate_hz, first.channels, "osc", name)
            self._clock, count = LossByClock(rate_hz), len(self._held)
            await emit(self._info)
        if (lost := self._clock.lost_before(now_s, count)) is not None:
            await self._release(lost, emit)

    async def _on_silence(self, emit: Emit) -> None:
        if not self._info:
            self._arrivals.clear()
            self._held.clear()
            self._waiting.clear()
        elif self._held:
            await self._release(self._clock.settle(), emit)
        if self._is_up:
            self._is_up = False
            log.warning("The OSC stream has stopped; waiting for it")
            await emit(LinkChanged(connected=False))

    async def _release(self, lost: int, emit: Emit) -> None:
        assert self._info
        if not self._is_up:
            self._is_up = True
            await emit(LinkChanged(connected=True))
        samples_uv, first = np.array(self._held).T, self._next_sample + lost
        samples_uv[~np.isfinite(samples_uv)] = np.nan
        waiting, self._waiting, self._held = self._waiting, [], []
        self._next_sample = first + samples_uv.shape[1]
        timestamp_s = self._clock.origin_s + first / self._info.rate_hz
        await emit(Packet(samples_uv, first, timestamp_s, lost))
        for at, reading in waiting:
            if isinstance(reading, Button):
                await emit(Marker(first + at, reading.text))
            elif not isinstance(reading, Sample | Digest):
                await emit(reading)

    def _nothing_came(self, receiver: _Receiver) -> MelodriveError:
        if receiver.heard_digests:
            return MelodriveError(_ONLY_DIGESTS, _SEND_RAW)
        host, port = _place(self._stream.address)
        remedy = f"In the app, stream to this machine's address and port {port}"
        if host == LOOPBACK:
            remedy = f"Only this machine can reach that. For a phone, give 0.0.0.0:{port}"
        return MelodriveError(f"No EEG came over OSC to {host}:{port}", remedy)


def _usual_rate_hz(measured_hz: float) -> float:
    if measured_hz < 0.8 * min(_RATES_HZ):
        raise MelodriveError(
            f"Only {measured_hz:.0f} samples a second come over OSC, too few for raw EEG", _SEND_RAW
        )
    rate_hz = next((each for each in _RATES_HZ if measured_hz <= each * _RATE_DOUBT), 256)
    if abs(measured_hz / rate_hz - 1) > 0.1:
        log.warning(
            f"About {measured_hz:.0f} samples a second come over OSC; taking it for {rate_hz} Hz",
            remedy="If that is wrong, give --rate",
        )
    return float(rate_hz)
