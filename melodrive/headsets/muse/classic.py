"""The Muse 2016, Muse 2 and Muse S: one characteristic an electrode, joined by a counter."""

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from melodrive.headsets.codec import DEVICE_NAME, Decoded, Frame, OpticsFrame, Poll, Step, Subscribe
from melodrive.headsets.muse.control import (
    CLASSIC_PULSE_PRESET,
    CONTROL,
    OPTICS_RATE_HZ,
    MuseCodec,
    command,
    muse_uuid,
)
from melodrive.headsets.runs import Run, counted_frames
from melodrive.packets import Malformed, Samples, StreamInfo

ELECTRODES = tuple(muse_uuid(short) for short in range(0x0003, 0x0007))
TELEMETRY = muse_uuid(0x000B)
AMBIENT, INFRARED, RED = (muse_uuid(short) for short in (0x000F, 0x0010, 0x0011))
PACKET_BYTES = 20
OPTICS_PER_PACKET = 6
SAMPLES_PER_PACKET = 12
TELEMETRY_COUNTS_PER_PERCENT = 512

_UV_PER_COUNT = 125 / 256
_MIDDLE, _TOP = 2048, 4095
_UV = (np.arange(_TOP + 1) - _MIDDLE) * _UV_PER_COUNT
_SHIFTS = np.array([4, 0], np.intp)
_ROWS = {uuid: row for row, uuid in enumerate(ELECTRODES)}
_MODULUS = 1 << 16
# An electrode's packet is given up for lost once this many newer frames have begun.
_PATIENCE_FRAMES = 3
# A packet from further back than this is the start of a new count, not a latecomer.
_LATE_FRAMES = 32
_ABSENT = b""
# Negative, because each beat's blood takes light away.
_OPTICS_BYTE_WEIGHTS = -np.array([65536.0, 256.0, 1.0])


def decode_packets(packets: Sequence[bytes]) -> Samples:
    """A row of microvolts for each packet."""
    # Three bytes hold two samples: the top 12 bits of one word, and the low 12 of the next.
    joined = b"".join(packets)
    words = np.ndarray((len(joined) // PACKET_BYTES, 6, 2), ">u2", joined, 2, (PACKET_BYTES, 3, 1))
    samples_uv: Samples = _UV.take(words >> _SHIFTS & _TOP)
    return samples_uv.reshape(-1, SAMPLES_PER_PACKET)


def encode_packet(counter: int, samples_uv: Samples) -> bytes:
    counts = np.clip(np.rint(samples_uv / _UV_PER_COUNT) + _MIDDLE, 0, _TOP).astype(int)
    return bytes.fromhex(f"{counter % _MODULUS:04x}" + "".join(f"{n:03x}" for n in counts.tolist()))


def decode_optics(packet: bytes) -> OpticsFrame:
    """A counter, and six counts of 24 bits."""
    wave = np.frombuffer(packet, np.uint8, offset=2).reshape(-1, 3) @ _OPTICS_BYTE_WEIGHTS
    return OpticsFrame(packet[0] << 8 | packet[1], _MODULUS, OPTICS_RATE_HZ, wave)


def encode_optics(counter: int, counts: Sequence[int]) -> bytes:
    return bytes.fromhex(f"{counter % _MODULUS:04x}" + "".join(f"{n:06x}" for n in counts))


class FrameAssembler:
    """Gathers the electrodes' packets in whatever order they come, and releases frames in order."""

    def __init__(self) -> None:
        # Keyed by the counter with its wraps undone.
        self._pending: dict[int, list[bytes]] = {}
        self._newest: int | None = None
        self._released: int | None = None

    def add(self, row: int, packet: bytes) -> list[Decoded]:
        frames: list[Decoded] = []
        number = packet[0] << 8 | packet[1]
        if self._newest is not None:
            ahead = (number - self._newest + _LATE_FRAMES) % _MODULUS - _LATE_FRAMES
            if ahead < _MODULUS // 2:
                number = self._newest + ahead
            else:
                frames = self.flush()
        if self._released is not None and number <= self._released:
            return frames
        if self._newest is None or number > self._newest:
            self._newest = number
        packets = self._pending.setdefault(number, [_ABSENT] * len(ELECTRODES))
        packets[row] = packet
        if _ABSENT in packets and len(self._pending) == 1:
            return frames
        return frames + self._release_due(self._newest)

    def add_run(self, counter: int, uuids: Sequence[str], packets: Sequence[bytes]) -> Run | None:
        if self._pending or self._released is None or (self._released + 1) % _MODULUS != counter:
            return None
        frames = counted_frames(ELECTRODES, PACKET_BYTES, counter, uuids, packets)
        if not frames.size:
            return None
        self._newest = self._released = self._released + len(frames)
        samples_uv = decode_packets([frames.transpose(1, 0, 2).tobytes()])
        electrodes = len(ELECTRODES)
        return Run(len(frames), electrodes * len(frames), samples_uv.reshape(electrodes, -1))

    def flush(self) -> list[Decoded]:
        frames: list[Decoded] = [self._release(number) for number in sorted(self._pending)]
        self._newest = self._released = None
        return frames

    def _release_due(self, newest: int) -> list[Decoded]:
        frames: list[Decoded] = []
        for number in sorted(self._pending):
            is_next = self._released in (None, number - 1)
            is_whole = _ABSENT not in self._pending[number]
            if not (is_next and is_whole) and newest - number < _PATIENCE_FRAMES:
                break
            frames.append(self._release(number))
        return frames

    def _release(self, number: int) -> Frame:
        packets, self._released = self._pending.pop(number), number
        if _ABSENT not in packets:
            return Frame(number % _MODULUS, decode_packets(packets))
        samples_uv = decode_packets([packet or bytes(PACKET_BYTES) for packet in packets])
        samples_uv[[not packet for packet in packets]] = np.nan
        return Frame(number % _MODULUS, samples_uv)


class ClassicMuseCodec(MuseCodec):
    # Without this, links drop after some ten minutes.
    polls = (Poll(10.0, command("k", wait_s=0)),)
    # Infrared shows the pulse best. The other two colours would only add traffic.
    pulse_uuid = INFRARED
    pulse_is_apart = True

    def __init__(self, device_name: str = "") -> None:
        super().__init__(device_name)
        self._frames = FrameAssembler()

    def info(self) -> StreamInfo:
        return dataclasses.replace(super().info(), full_scale_uv=float(_UV[-1]), model="muse")

    def start(self) -> Iterator[Step]:
        # The vendor's app does it in this order. Presets are ignored until control is subscribed.
        yield Subscribe(CONTROL)
        yield from map(command, ("v1", "s", "h"))
        yield from self._choose_preset(CLASSIC_PULSE_PRESET)
        yield command("s")
        yield from map(Subscribe, ELECTRODES)
        if self.reads_pulse:
            yield Subscribe(INFRARED, optional=True)
        yield Subscribe(TELEMETRY, optional=True)
        yield command("d", must_succeed=True)

    def decode(self, uuid: str, payload: bytes) -> list[Decoded]:
        row = _ROWS.get(uuid)
        if row is None and uuid not in (TELEMETRY, INFRARED):
            return super().decode(uuid, payload)
        if len(payload) != PACKET_BYTES:
            return [Malformed(f"a packet of {len(payload)} bytes")]
        if uuid == INFRARED:
            return [decode_optics(payload)]
        if row is None:
            return self._battery(int.from_bytes(payload[2:4], "big") / TELEMETRY_COUNTS_PER_PERCENT)
        return self._frames.add(row, payload)

    def decode_run(
        self, counter: int, uuids: Sequence[str], payloads: Sequence[bytes]
    ) -> Run | None:
        return self._frames.add_run(counter, uuids, payloads)

    def is_recorded(self, uuid: str, payload: bytes) -> bool:
        return uuid in _ROWS or uuid in (CONTROL, DEVICE_NAME)

    def flush(self) -> list[Decoded]:
        return self._frames.flush()
