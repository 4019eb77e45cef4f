import asyncio
import dataclasses
import enum
import importlib.metadata
import inspect
import re
import time

import numpy as np
import pytest
import soundfile

import melodrive
from melodrive.support.strict_json import to_json
from tests.support import eeg, of_type, parse_events, write_csv


def test_every_exported_name_exists():
    assert all(getattr(melodrive, name).__name__ == name for name in melodrive.__all__)


async def test_packets_cross_the_simulated_link_unchanged(tmp_path):
    signal_uv = eeg(4)
    file = melodrive.File(write_csv(tmp_path / "eeg.csv", signal_uv[::-1], ["p4", "EEG P3"]))
    async with melodrive.open_stream(melodrive.Simulator(file, speed=100)) as stream:
        packets = [packet async for packet in stream]
    assert (stream.channels, stream.rate_hz) == (("P3", "P4"), 250)
    np.testing.assert_allclose(np.hstack([p.samples_uv for p in packets]), signal_uv, atol=0.287)
    assert (np.diff([packet.timestamp_s for packet in packets]) > 0).all()


async def test_leaving_a_session_early_leaves_no_task_behind():
    settings = melodrive.Settings(calibration_seconds=5)
    async with melodrive.open_session(melodrive.Simulator(speed=200), settings) as feedback:
        first = await anext(feedback)
    assert first.t == 17
    assert 0 <= first.volume <= 1
    assert asyncio.all_tasks() == {asyncio.current_task()}


async def test_a_failure_reaches_the_caller(tmp_path):
    file = melodrive.File(write_csv(tmp_path / "short.csv", eeg(3)))
    async with melodrive.open_session(file) as feedback:
        with pytest.raises(melodrive.MelodriveError, match="too short"):
            await anext(feedback)


SHORT = melodrive.Settings(calibration_seconds=6)


def array(seconds=12):
    return melodrive.Array(eeg(seconds), rate_hz=250, channels=["P3", "P4"])


def test_the_package_describes_itself():
    assert melodrive.__version__ == importlib.metadata.version("melodrive")
    assert set(dir(melodrive)) == {*melodrive.__all__, "__version__", "events"}


def test_the_events_are_the_logs_lines_and_the_summary_has_its_keys(tmp_path):
    heard = []
    summary = melodrive.run(array(), SHORT, out=tmp_path / "s", on_event=heard.append)
    logged = parse_events((tmp_path / "s/events.jsonl").read_text())
    lines = [each.as_dict() for each in heard if not isinstance(each, melodrive.events.BandPowers)]
    assert parse_events("\n".join(map(to_json, lines))) == logged
    assert summary is heard[-1]
    assert all(hasattr(summary, key) for key in logged[-1])
    with pytest.raises(dataclasses.FrozenInstanceError):
        summary.t = 0


def test_a_path_is_a_file_and_a_folder_replays_as_it_ran(tmp_path):
    first, again = [], []
    file = write_csv(tmp_path / "eeg.csv", eeg(12))
    melodrive.run(str(file), SHORT, out=tmp_path / "s", on_event=first.append)
    melodrive.run(tmp_path / "s", on_event=again.append)
    assert of_type(first, melodrive.Feedback) == of_type(again, melodrive.Feedback) != []
    assert melodrive.Simulator(file).file == melodrive.File(file)


async def test_run_works_inside_a_running_loop(tmp_path):
    summary = melodrive.run(array(), SHORT, audio=tmp_path / "heard.wav")
    assert summary.usable_share == 1
    assert soundfile.info(tmp_path / "heard.wav").duration > 12


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: melodrive.run(eeg(1)), r"path or one of .*Array.*not ndarray"),
        (lambda: melodrive.run(melodrive.Simulator), "not the class Simulator"),
        (lambda: melodrive.run(array(), {"duration": 5}), "melodrive.Settings, not dict"),
        (lambda: melodrive.run(array(), audio=True), "audio must be text or a path"),
        (lambda: melodrive.run(array(), on_event=asyncio.sleep), "use open_session"),
        (lambda: melodrive.run(array(), index="alpha"), "melodrive.Index"),
        (lambda: melodrive.run(melodrive.Array(eeg(1), 250, "P3,P4")), "list of names"),
        (lambda: melodrive.run(melodrive.AsyncSource([], 250, ["P3"])), "async iterable"),
        (lambda: melodrive.read(7), "a path or a melodrive.File"),
    ],
)
def test_a_wrong_type_is_told_the_right_ones(call, words):
    with pytest.raises(TypeError, match=words):
        call()


def test_an_array_the_wrong_way_round_is_told_so():
    with pytest.raises(melodrive.MelodriveError, match=r"\.T"):
        melodrive.run(melodrive.Array(eeg(9).T, 250, ["P3", "P4"]))


def test_a_stalled_callback_holds_up_nothing_and_misses_nothing(tmp_path):
    log, heard = tmp_path / "s/events.jsonl", []

    def wait_for_the_end(event):
        while not (log.exists() and "summary" in log.read_text()):
            time.sleep(0.01)
        heard.append(event)

    settings = melodrive.Settings(calibration_seconds=6, index="alpha")
    melodrive.run(array(60), settings, out=tmp_path / "s", on_event=wait_for_the_end)
    assert len(of_type(heard, melodrive.Feedback)) == 54 * 25


class Broken(melodrive.Index):
    def measure(self, samples_uv, rate_hz):
        raise KeyError("mine")


async def broken_source():
    yield eeg(2)
    raise KeyError("mine")


def broken_callback(event):
    if event.t > 2:
        raise KeyError("mine")


@pytest.mark.parametrize(
    ("origin", "more", "ending"),
    [
        (lambda: melodrive.Simulator(speed=50), {"on_event": broken_callback}, "stopped"),
        (array, {"index": Broken()}, "failed"),
        (lambda: melodrive.AsyncSource(broken_source(), 250, ["P3", "P4"]), {}, "failed"),
    ],
)
def test_the_callers_own_exception_comes_back_after_a_clean_end(tmp_path, origin, more, ending):
    with pytest.raises(KeyError, match="mine"):
        melodrive.run(origin(), SHORT, out=tmp_path / "s", **more)
    assert melodrive.read(tmp_path / "s").events[-1]["ending"] == ending


async def test_leaving_a_session_early_closes_its_folder(tmp_path):
    origin = melodrive.Simulator(speed=100)
    async with melodrive.open_session(origin, out=tmp_path / "s", events=True) as events:
        async for event in events:
            if isinstance(event, melodrive.events.BandPowers):
                break
    assert melodrive.read(tmp_path / "s").events[-1]["ending"] == "stopped"


def test_a_setting_that_is_given_counts_even_if_it_is_the_default(tmp_path):
    signal_uv = eeg(20)
    signal_uv[:, 10 * 250 :] *= 100

    def unusable(origin, settings, **options):
        heard = []
        melodrive.run(origin, settings, on_event=heard.append, **options)
        return sum(np.isnan(each.index) for each in of_type(heard, melodrive.Feedback))

    ungated = melodrive.Settings(calibration_seconds=6, quality_gate=False)
    origin = melodrive.Array(signal_uv, 250, ["P3", "P4"])
    assert unusable(origin, ungated, out=tmp_path / "s") == 0
    assert unusable(tmp_path / "s", melodrive.Settings()) == 0
    assert unusable(tmp_path / "s", melodrive.Settings(quality_gate=True)) > 0


@pytest.mark.parametrize(("changes", "updates"), [({}, 25), ({"index": "snr"}, 1)])
def test_a_copy_of_the_settings_leaves_to_the_program_what_was_not_given(changes, updates):
    settings = dataclasses.replace(SHORT, program="relax")
    heard = []
    melodrive.run(array(), dataclasses.replace(settings, **changes), on_event=heard.append)
    assert sum(each.t > 11 for each in of_type(heard, melodrive.Feedback)) == updates


async def test_a_failure_is_not_lost_by_leaving_early():
    has_failed = asyncio.Event()

    async def chunks():
        yield eeg(12)
        has_failed.set()
        raise OSError("The amplifier is gone")

    async def leave_early():
        origin = melodrive.AsyncSource(chunks(), 250, ["P3", "P4"], live=False)
        async with melodrive.open_session(origin, SHORT) as feedback:
            await anext(feedback)
            await has_failed.wait()

    with pytest.raises(OSError, match="amplifier is gone"):
        await leave_early()


@pytest.mark.parametrize("event", ["marker", "summary", "phase", "link"])
@pytest.mark.parametrize("t", ["1e308", "1" + "0" * 400])
def test_a_damaged_time_in_the_log_is_passed_over(tmp_path, event, t):
    melodrive.run(array(), SHORT, out=tmp_path / "s")
    whole = melodrive.read(tmp_path / "s")
    events = whole.events
    with (tmp_path / "s/events.jsonl").open("a") as log:
        log.write(f'{{"event": "{event}", "t": {t}}}\n')
    damaged = melodrive.read(tmp_path / "s")
    assert (damaged.duration_s, damaged.events) == (whole.duration_s, events)


def test_a_remedy_names_what_a_program_can_give(tmp_path):
    melodrive.run(array(), SHORT, out=tmp_path / "s")
    np.save(tmp_path / "bare.npy", eeg(3))
    for call, words in (
        (lambda: melodrive.run(array(), SHORT, out=tmp_path / "s"), "Give out= a new folder"),
        (lambda: melodrive.run(array()), "a smaller Settings(calibration_seconds=...)"),
        (lambda: melodrive.read(tmp_path / "bare.npy"), "Pass rate_hz=HZ"),
    ):
        with pytest.raises(melodrive.MelodriveError) as raised:
            call()
        assert words in raised.value.remedy
        assert words in str(raised.value)


PUBLIC = [
    *(getattr(melodrive, name) for name in melodrive.__all__),
    *(getattr(melodrive.events, name) for name in melodrive.events.__all__),
]


@pytest.mark.parametrize("public", PUBLIC, ids=lambda each: each.__name__)
def test_help_explains_every_argument(public):
    explained = public.__doc__ or ""
    assert explained[:1].isupper()
    assert not explained.startswith(f"{public.__name__}(")
    if public in (melodrive.Settings, melodrive.Recording, melodrive.Stream):
        return
    if not (isinstance(public, type) and issubclass(public, enum.Enum)):
        arguments = inspect.signature(public).parameters.keys() - {"t"}
        assert arguments <= set(re.findall(r"\w+", explained))


def test_an_array_is_judged_as_a_file_is():
    count = np.arange(40 * 250) % 256
    values = np.vstack([500 * eeg(40), count, eeg(40, seed=1) / 1e6])
    origin = melodrive.Array(values, 250, ["ECG", "PPG", "a", "b", "c"])
    with pytest.raises(melodrive.MelodriveError, match='unit="V"'):
        melodrive.run(origin)
    named = melodrive.Array(values, 250, origin.channels, unit="V", sites=["O1", "O2"])
    summary = melodrive.run(named, melodrive.Settings(index="alpha"))
    assert (summary.channels, summary.usable_share) == (("O1", "O2"), 1)


def test_an_async_source_in_volts_is_told_so():
    async def chunks():
        for chunk in np.hsplit(eeg(5) / 1e6, 25):
            yield chunk

    with pytest.raises(melodrive.MelodriveError, match='unit="V"'):
        melodrive.run(melodrive.AsyncSource(chunks(), 250, ["P3", "P4"]))
