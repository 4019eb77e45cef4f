import json

import numpy as np
import pytest

from melodrive.files.formats import read_recording
from melodrive.headsets.codec import Frame
from melodrive.headsets.muse import athena
from melodrive.headsets.muse.athena import DATA, AthenaCodec, AthenaPacket, Block, Tag
from melodrive.inputs.recording import ReadOptions
from melodrive.packets import Battery, Malformed
from tests.support import cli, of_type

# EEG blocks and the samples in each, from the captures' SOURCES.md.
CAPTURES = {
    "data_p21": (3883, 4),
    "data_p1035": (3888, 4),
    "data_new_firmware": (3544, 2),
    "data_new_firmware_anomalous": (66, 2),
    "test_eeg_quality": (11616, 2),
    "test_optics4": (11613, 4),
    "test_battery_58_27": (684, 4),
}


def lines_of(data, name):
    return (data / f"muse-athena/{name}.txt").read_text().splitlines()


def payload(line):
    return bytes.fromhex(line.split("\t")[2])


@pytest.mark.parametrize("name", CAPTURES)
def test_inspect_counts_every_real_sample(data, name):
    found = json.loads(cli("inspect", data / f"muse-athena/{name}.txt", "--json").stdout)
    blocks, samples = CAPTURES[name]
    assert (found["samples"], found["missing"]) == (blocks * samples, 0)
    assert (found["rate"], found["channels"]) == (256, ["TP9", "AF7", "AF8", "TP10"])


@pytest.mark.parametrize("name", ["data_p21", "data_new_firmware"])
@pytest.mark.parametrize(
    "removed",
    [range(100, 101), range(5, 800, 3), range(200, 256), range(200, 257), range(3, 700)],
    ids=["one", "every third", "about a wrap", "about a wrap and one", "many wraps"],
)
def test_removed_lines_are_counted_exactly(data, tmp_path, name, removed):
    lines = lines_of(data, name)
    kept = (line for number, line in enumerate(lines) if number not in removed)
    (tmp_path / "holed.txt").write_text("\n".join(kept) + "\n")
    whole = read_recording(data / f"muse-athena/{name}.txt", ReadOptions()).samples_uv
    holed = read_recording(tmp_path / "holed.txt", ReadOptions()).samples_uv
    packets = (packet for at in removed for packet in athena.parse(payload(lines[at])))
    blocks = sum(block.tag in (0x11, 0x12) for packet in packets for block in packet.blocks)
    present = ~np.isnan(holed[0])
    assert np.count_nonzero(~present) == blocks * CAPTURES[name][1]
    np.testing.assert_array_equal(holed[:, present], whole[:, present])


def test_the_worked_notification(data):
    (frame,) = AthenaCodec().decode(DATA, payload(lines_of(data, "test_eeg_quality")[1962]))
    assert (frame.counter, frame.samples_uv.shape) == (47, (4, 2))
    np.testing.assert_allclose(frame.samples_uv[:, 0], [-31.95, -13.45, -12.83, -43.10], atol=0.005)


def test_the_older_firmwares_battery(data):
    codec = AthenaCodec()
    lines = lines_of(data, "test_battery_58_27")
    decoded = [item for line in lines for item in codec.decode(DATA, payload(line))]
    assert of_type(decoded, Battery) == [Battery(58)]


def packet(counter, *more):
    eeg = Block(Tag.EEG_4_CHANNELS, counter, athena.encode_eeg(np.full((4, 4), 10.0)))
    return bytes(AthenaPacket(counter, (eeg, *more)))


def test_several_packets_in_one_notification_and_a_repeat():
    frames = AthenaCodec().decode(DATA, packet(1) + packet(2) + packet(1))
    assert [frame.counter for frame in frames] == [1, 2]
    np.testing.assert_allclose(frames[0].samples_uv, 10, atol=0.05)


def test_an_unknown_tag_keeps_the_blocks_before_it():
    decoded = AthenaCodec().decode(DATA, packet(1, Block(0x77, 0, bytes(9))))
    assert [type(item) for item in decoded] == [Frame, Malformed]
