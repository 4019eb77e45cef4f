import math
import random
import struct

import pytest
from pythonosc.osc_message_builder import OscMessageBuilder, build_msg

from melodrive.headsets.osc_apps import Button, Digest, Sample, Unknown, decode
from melodrive.packets import Battery, Malformed

EEG = build_msg("/muse/eeg", [800.0, 801.0, 802.0, 803.0, 0.0]).dgram
CROWN = build_msg("/neurosity/notion/a1/raw", [[1.0] * 8, "1.5", 3, "go"]).dgram
PETAL = build_msg(
    "/PetalStream/eeg", [7, 1700000000, 0.5, 900, 0.25, 1.0, 2.0, 3.0, 4.0, 5.0]
).dgram
INFO = [
    "a1",
    "Notion-A1",
    "Notion 2",
    "Notion",
    "2",
    "Neurosity",
    250,
    8,
    "CP5,F5,C3,CP3,CP6,F6,C4,CP4",
]
OTHERS = [
    PETAL,
    build_msg("/neurosity/notion/a1/info", INFO).dgram,
    build_msg("/neurosity/notion/a1/markers", ["eyes closed", "1700000000000"]).dgram,
    build_msg("/openbci", [1.0] * 8).dgram,
]


def bundle(*elements):
    return b"#bundle\0" + bytes(8) + b"".join(struct.pack(">i", len(e)) + e for e in elements)


@pytest.mark.parametrize("address", ["/muse/eeg", "/eeg", "Person1/eeg", "/Muse-1A2B/eeg"])
@pytest.mark.parametrize("tag", "fdih")
def test_a_muse_sample_is_read_under_any_prefix_and_numeric_type(address, tag):
    builder = OscMessageBuilder(address)
    for value in (1, 2, 3, 4, 5):
        builder.add_arg(value, tag)
    (sample,) = decode(builder.build().dgram)
    assert (sample.device.channels[0], sample.values_uv) == ("TP9", [1, 2, 3, 4])


def test_bundles_markers_battery_and_digests():
    others = [("/Marker/2", []), ("/muse/batt", [8150, 4000]), ("/muse/acc", [0.0] * 3)]
    others += [("/muse/elements/alpha_absolute", [0.1]), ("/muse/eeg", [800.0])]
    crown, *rest = decode(bundle(bundle(CROWN), *(build_msg(*each).dgram for each in others)))
    assert (crown.device.name, crown.values_uv) == ("Crown", [1] * 8)
    assert rest == [
        Button("go"),
        Button("Marker 2"),
        Battery(81.5),
        Unknown("/muse/acc"),
        *[Digest()] * 2,
    ]
    (sample,) = decode(build_msg("/eeg", [math.nan, 1.0, 1.0, 1.0]).dgram)
    assert math.isnan(sample.values_uv[0])


@pytest.mark.parametrize(
    "datagram",
    [
        b"hello",
        EEG[:-12],
        build_msg("/muse/eeg", ["a", "b", "c", "d"]).dgram,
        b"#bundle\0" + bytes(8) + struct.pack(">i", -4),
        bundle(bundle(bundle(bundle(bundle(EEG))))),
    ],
)
def test_junk_is_malformed(datagram):
    assert [type(each) for each in decode(datagram)] == [Malformed]


def test_no_damage_raises_or_prints(caplog):
    chance, kinds = random.Random(0), set()
    for _ in range(5000):
        damaged = bytearray(chance.choice([EEG, CROWN, bundle(EEG, CROWN), *OTHERS]))
        for _ in range(chance.randint(1, 3)):
            damaged[chance.randrange(len(damaged))] = chance.randrange(256)
        kinds |= set(map(type, decode(bytes(damaged[: chance.randint(8, 2 * len(damaged))]))))
    assert {Sample, Malformed} <= kinds
    assert not caplog.records


def test_petal_a_crown_and_openbci_are_read_with_what_they_say():
    petal, info, marker, openbci, crown, _ = decode(bundle(*OTHERS, CROWN))
    assert (petal.values_uv, petal.number, petal.stamp_s) == ([1, 2, 3, 4], 7, 900.25)
    assert (info.address, info.device.rates_hz) == (crown.address, (250,))
    assert (info.device.channels[0], crown.number) == ("CP5", 3)
    assert (marker, openbci.values_uv) == (Button("eyes closed"), [1] * 8)
