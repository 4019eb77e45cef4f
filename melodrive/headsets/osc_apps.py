"""What Mind Monitor, the Muse app, Petal, a Neurosity Crown and OpenBCI's GUI send over OSC."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pythonosc.osc_message import OscMessage, ParseError

from melodrive.packets import Battery, Malformed
from melodrive.support.wording import number_text

_BUNDLE = b"#bundle\0"
_BUNDLE_HEADER_BYTES = 16
_DEEPEST_BUNDLE = 4
# Muse Direct lets its user choose what comes before these, even without a slash.
_WANTED = re.compile(
    rb"[!-~]{0,128}?/(?:(?P<eeg>eeg)|neurosity/notion/[^/\0]+/(?P<crown>raw|info|markers?)"
    rb"|(?P<openbci>openbci(?:/time-?series[\w-]*)?)|(?P<battery>batt(?:ery)?)"
    rb"|marker/(?P<marker>\d{1,3})|(?P<bands>\w+_(?:absolute|relative)|powerByBand[\w/]*))\0",
    re.IGNORECASE,
)
_ADDRESS = re.compile(rb"[!-~]{1,128}")
# Petal's number and its two times, each in two parts.
_PETAL_HEAD = [int, int, float, int, float]
_MOST_CHANNELS = 32
_TYPE_TAGS = re.compile(rb"\0*,([ihfdsTFN\[\]]{0,64})\0")
_ARGUMENT_BYTES = dict.fromkeys(b"ifs", 4) | dict.fromkeys(b"hd", 8)


@dataclass(frozen=True, slots=True)
class Sample:
    #: Tells one headset from another behind the same sender.
    address: str
    device: "Device"
    values_uv: list[float]
    #: The sender's own count and time, where it gives them.
    number: float = math.nan
    stamp_s: float = math.nan


@dataclass(frozen=True, slots=True)
class Device:
    name: str
    #: Empty where the electrodes' sites are not known.
    channels: tuple[str, ...]
    rates_hz: tuple[float, ...] = ()


@dataclass(frozen=True, slots=True)
class Description:
    """What a Crown says of itself each second."""

    address: str
    device: Device


@dataclass(frozen=True, slots=True)
class Unknown:
    """Well formed, and of no use."""

    address: str


@dataclass(frozen=True, slots=True)
class Button:
    text: str


@dataclass(frozen=True, slots=True)
class Digest:
    """Band powers, or an average of the electrodes: nothing that a session can use."""


Reading = Sample | Description | Button | Digest | Unknown | Battery | Malformed

_MUSE = Device("Muse", ("TP9", "AF7", "AF8", "TP10"), (220.0, 256.0))
# From BrainFlow's description of the board. A Notion sends the same at 250 Hz.
_CROWN = Device("Crown", ("CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4"), (250.0, 256.0))


def decode(datagram: bytes, depth: int = 0) -> Iterator[Reading]:
    """Read a message or a bundle. It never raises."""
    if datagram.startswith(_BUNDLE):
        yield from _unbundle(datagram, depth)
    elif wanted := _WANTED.match(datagram):
        try:
            yield from _read(wanted, _arguments(datagram, wanted.end()))
        except (ParseError, ValueError, TypeError, IndexError):
            yield Malformed("an OSC message has the wrong arguments")
    elif b"/" not in datagram[:128] or len(datagram) % 4:
        yield Malformed("a datagram is not OSC")
    elif address := _ADDRESS.match(datagram):
        yield Unknown(address[0].decode())


def _unbundle(bundle: bytes, depth: int) -> Iterator[Reading]:
    """python-osc's own reader never returns from an element whose size is negative."""
    at = _BUNDLE_HEADER_BYTES
    while at < len(bundle):
        size = int.from_bytes(bundle[at : at + 4])
        if not size or at + 4 + size > len(bundle) or depth == _DEEPEST_BUNDLE:
            yield Malformed("an OSC bundle is torn")
            return
        yield from decode(bundle[at + 4 : at + 4 + size], depth + 1)
        at += 4 + size


def _arguments(message: bytes, address_end: int) -> list[Any]:
    """python-osc would take a missing number for zero, and print a line for each unknown type."""
    if not message[address_end:].strip(b"\0"):
        return []
    if not (tags := _TYPE_TAGS.match(message, address_end)):
        raise ValueError
    size = sum(_ARGUMENT_BYTES.get(tag, 0) for tag in tags[1])
    if len(message) % 4 or len(message) < tags.end() + size:
        raise ValueError
    return OscMessage(message).params


def _read(wanted: re.Match[bytes], arguments: list[Any]) -> Iterator[Reading]:
    address = wanted[0][:-1].decode()
    if wanted["bands"] or (wanted["eeg"] and len(arguments) == 1):
        yield Digest()
    elif wanted["eeg"] and _is_from_petal(address, arguments):
        number, _, _, whole_s, part_s, *values = _numbers(arguments, len(_PETAL_HEAD) + 4)
        yield Sample(address, _MUSE, values, number, whole_s + part_s)
    elif wanted["eeg"]:
        yield Sample(address, _MUSE, _numbers(arguments, len(_MUSE.channels)))
    elif wanted["openbci"]:
        if not 0 < len(arguments) <= _MOST_CHANNELS:
            raise ValueError
        device = Device("OpenBCI", ("",) * len(arguments))
        yield Sample(address, device, _numbers(arguments, len(arguments)))
    elif wanted["crown"]:
        yield from _read_crown(address.rpartition("/")[0], wanted["crown"].lower(), arguments)
    elif wanted["marker"]:
        yield Button(f"Marker {int(wanted['marker'])}")
    else:
        # MuseIO counts in hundredths of a percent.
        (charge,) = _numbers(arguments, 1)
        percent = charge / 100 if charge > 100 else charge
        yield Battery(percent if 0 <= percent <= 100 else None)


def _is_from_petal(address: str, arguments: list[Any]) -> bool:
    has_its_types = list(map(type, arguments[: len(_PETAL_HEAD)])) == _PETAL_HEAD
    return len(arguments) >= len(_PETAL_HEAD) + 4 and (has_its_types or "petal" in address.lower())


def _read_crown(device: str, topic: bytes, arguments: list[Any]) -> Iterator[Reading]:
    """The layouts are those of neurosity/notion-osc-server."""
    if topic == b"raw":
        count = len(_CROWN.channels)
        is_nested = isinstance(arguments[0], list)
        values, rest = (
            (arguments[0], arguments[1:]) if is_nested else (arguments, arguments[count:])
        )
        stamp, number, marker = [*rest, "", "", ""][:3]
        stamp_s = _float(stamp) / 1000
        yield Sample(device, _CROWN, _numbers(values, count), _float(number), stamp_s)
        if marker and isinstance(marker, str):
            yield Button(marker)
    elif topic == b"info":
        rate_hz = next((x for x in arguments if type(x) in (int, float) and 75 <= x <= 1e4), None)
        names = tuple(str(arguments[-1]).split(","))
        channels = names if len(names) == len(_CROWN.channels) else _CROWN.channels
        rates_hz = (float(rate_hz),) if rate_hz else _CROWN.rates_hz
        yield Description(device, Device(_CROWN.name, channels, rates_hz))
    else:
        # A time may stand beside the label.
        labels = [each for each in arguments if not _float(each) > 1e9] or arguments
        yield Button(labels[0] if isinstance(labels[0], str) else number_text(labels[0]))


def _float(argument: Any) -> float:
    try:
        return float(argument)
    except (TypeError, ValueError):
        return math.nan


def _numbers(arguments: list[Any], count: int) -> list[float]:
    if len(arguments) < count or any(type(each) not in (int, float) for each in arguments[:count]):
        raise ValueError
    return [float(each) for each in arguments[:count]]
