"""EEG that a phone app or a Crown sends over the network."""

import asyncio
import socket
import time
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import structlog

from melodrive.errors import MelodriveError
from melodrive.headsets.osc_apps import (
    Button,
    Description,
    Device,
    Digest,
    Reading,
    Sample,
    Unknown,
    decode,
)
from melodrive.inputs.channel_choice import Signal, listed
from melodrive.inputs.intake import Claim, Intake
from melodrive.inputs.limits import check_session_rate
from melodrive.inputs.rows import Rows
from melodrive.inputs.streams import asked_for
from melodrive.packets import Battery, Emit, LinkChanged, Malformed, SourceMessage
from melodrive.settings import Settings
from melodrive.sources.opened import OpenedSource, Purpose
from melodrive.support.addresses import LOOPBACK, host_and_port, reason_of

log = structlog.get_logger()

_POLL_S = 0.02
_SILENCE_S = 2.5
_LONGEST_DATAGRAM_BYTES = 16384
_BUFFER_BYTES = 1 << 21
# In one poll. Strangers' datagrams cost next to nothing once the sender is known.
_MOST_DATAGRAMS, _MOST_BYTES_READ = 2000, 1 << 15
_MOST_OTHER_READINGS, _MOST_REMEMBERED = 8, 64
_FASTEST_HZ = 2048
# No stall explains being further ahead of the clock than this.
_FLOOD_S = 10.0
_SUBJECT = "The OSC stream"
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
        unit: If the samples are not in microvolts, such as "V".
        sites: Sites, in order, for a sender that is not known to have any.

    Example:
        melodrive.run(melodrive.OscStream("0.0.0.0:5000"))
    """

    address: str | int
    _: KW_ONLY
    rate_hz: float | None = None
    unit: str | None = None
    sites: Sequence[str] | None = None


def open_osc(stream: OscStream, settings: Settings, _: Purpose) -> OpenedSource:
    _place(stream.address)
    if stream.rate_hz is not None:
        check_session_rate(_SUBJECT, stream.rate_hz)
    return OpenedSource(_OscSource(stream, settings), now=time.monotonic)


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


def _origin(sample: Sample) -> tuple[str, Device]:
    return sample.address, sample.device


class _Receiver:
    """Keeps to the first sender of EEG."""

    def __init__(self, port: socket.socket) -> None:
        self.first: Sample | None = None
        self.heard_digests = False
        #: The addresses of messages that are of no use, to name if nothing else comes.
        self.unknown: set[str] = set()
        self.malformed = 0
        #: An app that starts again sends from another port of the same phone.
        self.takes_a_new_port = False
        self._port = port
        self._sender: Any = None
        #: Those that sent while the first did, and so are not its return.
        self._strangers: set[Any] = set()

    def readings(self) -> Iterator[Reading]:
        allowance_bytes = _MOST_BYTES_READ
        for _ in range(_MOST_DATAGRAMS):
            try:
                datagram, sender = self._port.recvfrom(_LONGEST_DATAGRAM_BYTES)
            except OSError:
                return
            if self._sender in (None, sender) or self._may_be_its_return(sender):
                yield from self._read(datagram, sender)
                if (allowance_bytes := allowance_bytes - len(datagram)) < 0:
                    return
            elif sender not in self._strangers and len(self._strangers) < _MOST_REMEMBERED:
                self._note_stranger(sender)

    def _may_be_its_return(self, sender: Any) -> bool:
        is_same_phone = sender[0] == self._sender[0] and sender not in self._strangers
        return self.takes_a_new_port and is_same_phone

    def _note_stranger(self, sender: Any) -> None:
        if not self._strangers:
            log.warning("A second OSC sender is ignored", sender=f"{sender[0]}:{sender[1]}")
        self._strangers.add(sender)

    def _read(self, datagram: bytes, sender: Any) -> Iterator[Reading]:
        for reading in decode(datagram):
            if isinstance(reading, Digest):
                self.heard_digests = True
            elif isinstance(reading, Unknown):
                if len(self.unknown) < _MOST_REMEMBERED:
                    self.unknown.add(reading.address)
            elif not isinstance(reading, Sample):
                self.malformed += isinstance(reading, Malformed)
                yield from [reading] if sender == self._sender else ()
            elif _origin(reading) == _origin(self.first or reading):
                self.first, self._sender = self.first or reading, sender
                self.takes_a_new_port = False
                yield reading


class _OscSource:
    def __init__(self, stream: OscStream, settings: Settings) -> None:
        self._stream, self._settings = stream, settings
        asked = asked_for(settings.channels, stream.rate_hz, stream.unit, stream.sites)
        self._intake = Intake(Claim(_SUBJECT, ()), asked, settings.absence_timeout)
        #: What waits for the stream's description, which must come first.
        self._asides: list[Battery | Malformed] = []
        self._described: Device | None = None
        self._received = 0
        self._began_s = 0.0

    async def run(self, emit: Emit) -> None:
        with _listening(self._stream.address) as port:
            log.info("Listening for OSC", address=":".join(map(str, port.getsockname()[:2])))
            receiver, heard_s, has_advised = _Receiver(port), time.monotonic(), False
            while (silent_s := time.monotonic() - heard_s) < self._patience_s:
                await asyncio.sleep(_POLL_S)
                received = self._received
                for message in self._poll(receiver):
                    await emit(message)
                if self._received > received:
                    heard_s = time.monotonic()
                elif silent_s > _SILENCE_S:
                    receiver.takes_a_new_port = True
                    await self._on_silence(emit)
                    if receiver.heard_digests and not (self._intake.info or has_advised):
                        has_advised = True
                        log.warning(_ONLY_DIGESTS, remedy=_SEND_RAW)
            await self._on_silence(emit)
        if not self._intake.info:
            raise self._nothing_came(receiver)

    @property
    def _patience_s(self) -> float:
        settings = self._settings
        return settings.absence_timeout if self._intake.info else settings.connect_timeout

    def _poll(self, receiver: _Receiver) -> Iterator[SourceMessage]:
        samples: list[Sample] = []
        marks: list[tuple[int, str]] = []
        room = self._room()
        for reading in receiver.readings():
            match reading:
                case Sample() if len(samples) < room:
                    samples.append(reading)
                case Button() if len(marks) < _MOST_OTHER_READINGS:
                    marks.append((len(samples) - 1, reading.text))
                case Description() if receiver.first and reading.address == receiver.first.address:
                    self._described = reading.device
                case Battery() | Malformed() if len(self._asides) < _MOST_OTHER_READINGS:
                    self._asides.append(reading)
        self._intake.mark(marks)
        if samples:
            yield from self._take(samples)
        if self._intake.info:
            yield from self._asides
            self._asides.clear()

    def _room(self) -> float:
        """How many more samples there can have been by now."""
        if not self._received:
            self._began_s = time.monotonic()
        most_hz = 2 * self._intake.info.rate_hz if self._intake.info else _FASTEST_HZ
        return most_hz * (time.monotonic() - self._began_s + _FLOOD_S) - self._received

    def _take(self, samples: Sequence[Sample]) -> Iterator[SourceMessage]:
        self._received += len(samples)
        if not self._intake.info:
            device = self._described or samples[0].device
            signals = [Signal(at, name, "uV") for at, name in enumerate(device.channels)]
            self._intake.claim = Claim(
                _SUBJECT, signals, device.rates_hz, "osc", device.name, True, _SEND_RAW
            )
        stamps_s, numbers, *values = np.array(
            [[x.stamp_s, x.number, *x.values_uv] for x in samples]
        ).T
        return self._intake.take(Rows.of(np.array(values), time.monotonic(), stamps_s, numbers))

    async def _on_silence(self, emit: Emit) -> None:
        for message in self._intake.interrupt():
            if message == LinkChanged(connected=False):
                log.warning("The OSC stream has stopped; waiting for it")
            await emit(message)

    def _nothing_came(self, receiver: _Receiver) -> MelodriveError:
        if receiver.heard_digests:
            return MelodriveError(_ONLY_DIGESTS, _SEND_RAW)
        host, port = _place(self._stream.address)
        cause = f"No EEG came over OSC to {host}:{port}"
        if self._received:
            return MelodriveError(f"{cause} but {self._received} samples", "Keep the app streaming")
        if receiver.unknown or receiver.malformed:
            heard = listed(sorted(receiver.unknown)) or "datagrams that could not be read"
            return MelodriveError(
                f"{cause}, only {heard}",
                "Send each sample as one message, to /eeg from a Muse or else to /openbci",
            )
        if host == LOOPBACK:
            remedy = f"Only this machine can reach that. For a phone, give 0.0.0.0:{port}"
            return MelodriveError(cause, remedy)
        return MelodriveError(
            cause, f"In the app, stream to this machine's address and port {port}"
        )
