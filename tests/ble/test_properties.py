"""Seeded Hypothesis tests of the codecs, the loss counter and the clock."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from melodrive.ble.clock import SampleClock
from melodrive.ble.decoder import StreamDecoder
from melodrive.ble.timeline import EegTimeline
from melodrive.headsets.codec import Frame
from melodrive.headsets.melomind.frames import FrameDecoder, encode_frame
from melodrive.sim.models import FIRMWARES

seeded = settings(derandomize=True, deadline=None, database=None)


@seeded
@given(st.integers(0, 65535), st.data())
def test_any_frame_round_trips(counter, data):
    samples = data.draw(st.integers(1, 24))
    counts = data.draw(arrays(np.int16, (2, samples)))
    triggers = tuple(sorted(data.draw(st.sets(st.integers(0, samples - 1)))))
    trigger_bytes = -(-samples // 8) if triggers else 0
    payload = encode_frame(Frame(counter, counts * 0.572, triggers), trigger_bytes)
    (frame,) = FrameDecoder(2).decode(payload)
    assert (frame.counter, frame.triggers) == (counter, triggers)
    np.testing.assert_allclose(frame.samples_uv, counts * 0.572)


@seeded
@given(st.sampled_from(list(FIRMWARES.values())), st.data())
def test_no_bytes_can_break_a_decoder_or_its_timeline(firmware, data):
    uuids = st.sampled_from([attribute.uuid for attribute in firmware().attributes()])
    payloads = st.binary(max_size=60) | st.binary(min_size=20, max_size=20)
    decoder, expected = StreamDecoder(firmware.codec), 0
    for at, notice in enumerate(data.draw(st.lists(st.tuples(uuids, payloads), max_size=30))):
        for message in decoder.feed(at * 0.04, *notice):
            if hasattr(message, "lost_before"):
                assert message.first_sample == expected + message.lost_before >= expected
                expected = message.first_sample + message.samples_uv.shape[1]


@seeded
@given(
    first=st.integers(0, 65535) | st.integers(65400, 65535),
    steps=st.lists(st.tuples(st.integers(1, 3000), st.integers(1, 3), st.floats(0, 0.3))),
)
def test_any_pattern_of_loss_duplicates_and_delay_is_counted_exactly(first, steps):
    timeline, slot, arrival_s, packets = EegTimeline(250, 1 << 16), 0, 0.0, []
    for step, copies, delay_s in [(0, 1, 0.0), *steps]:
        slot += step
        arrival_s = max(arrival_s, slot * 0.04 + delay_s)
        frame = Frame((first + slot) % 65536, np.full((2, 10), float(slot)))
        packets += filter(None, (timeline.place(frame, arrival_s) for _ in range(copies)))
    assert [packet.lost_before for packet in packets[1:]] == [10 * (step - 1) for step, *_ in steps]
    assert all(packet.first_sample == 10 * packet.samples_uv[0, 0] for packet in packets)
    assert (np.diff([packet.timestamp_s for packet in packets]) > 0).all()


@settings(seeded, max_examples=20)
@given(st.sampled_from([-200, 200]) | st.floats(-200, 200), st.integers(0, 2**32 - 1))
def test_with_drift_and_jitter_timestamps_settle_within_5_ms(drift_ppm, seed):
    period_s = 1 / (250 * (1 + drift_ppm * 1e-6))
    lasts = np.arange(9, 400 * 250, 10)
    delays_s = np.random.default_rng(seed).uniform(0, 0.1, lasts.size)
    # Notifications keep their order, so a late one holds up those behind it.
    arrivals_s = np.maximum.accumulate(1000 + lasts * period_s + delays_s)
    clock, errors_s = SampleClock(250), []
    for last, arrival_s in zip(lasts.tolist(), arrivals_s.tolist(), strict=True):
        clock.observe(last, arrival_s)
        errors_s.append(clock.time_of(last) - 1000 - last * period_s)
    assert np.abs(errors_s[120 * 25 :]).max() < 0.005
    assert abs(clock.rate_hz * period_s - 1) < 20e-6
