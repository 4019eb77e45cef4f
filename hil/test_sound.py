"""A live session in real time, heard through a PulseAudio null sink that is made to fail."""

import asyncio
import json
import os
import subprocess
import sys
from contextlib import closing, suppress
from itertools import islice

import numpy as np
import psutil
import pytest
import soundfile

from hil.pulse import PROGRAMS, RATE_HZ, NullSink
from melodrive.audio.commands import Finish, Request
from melodrive.audio.ensemble import WAITING_BED_GAIN
from melodrive.audio.process import AudioProcess
from melodrive.audio.scene import load_scene
from melodrive.settings import Settings
from tests.appliance.helpers import require
from tests.support import named, parse_events

# Above every partial of the cues.
BED_HZ, FEEDBACK_HZ = 5000, 7000
AMPLITUDE = 0.2
SESSION_LEVEL = AMPLITUDE * Settings().max_level
WAITING_LEVEL = SESSION_LEVEL * WAITING_BED_GAIN
BLOCK_S = 0.1
PATIENCE_S = 40


@pytest.fixture
def sink():
    require(*PROGRAMS)
    with NullSink() as sink:
        yield sink


@pytest.fixture
def session(sink, tmp_path):
    layers = []
    for role, hz in (("bed", BED_HZ), ("feedback", FEEDBACK_HZ)):
        tone = AMPLITUDE * np.sin(2 * np.pi * hz * np.arange(RATE_HZ) / RATE_HZ)
        soundfile.write(tmp_path / f"{role}.flac", tone, RATE_HZ)
        layers.append(f'[[layer]]\nrole = "{role}"\nfiles = ["{role}.flac"]')
    (tmp_path / "scene.toml").write_text("\n".join(layers))
    # The speed shortens the fitting and the calibration; the sound keeps to the sink's clock.
    command = [sys.executable, "-m", "melodrive", "run", "--simulate", "--speed", "8"]
    command += ["--calibration-seconds", "5", "--duration", "9999", "--scene", tmp_path]
    command += ["--out", tmp_path / "session"]
    with (
        (tmp_path / "log").open("w") as log,
        subprocess.Popen(command, env=sink.environment, stderr=log) as process,
    ):
        yield process
        if process.poll() is None:
            for child in psutil.Process(process.pid).children():
                with suppress(psutil.NoSuchProcess):
                    child.kill()
            process.kill()


def level(block, hz=BED_HZ):
    return abs(np.fft.rfft(block)[round(hz * BLOCK_S)]) * 2 / len(block)


def hear(sink, *conditions):
    """Listen until each condition has held for a block, in this order."""
    with closing(sink.listen(BLOCK_S)) as blocks:
        patience = islice(blocks, round(PATIENCE_S / BLOCK_S))
        for condition in conditions:
            assert any(map(condition, patience)), f"{condition.__name__} was not heard"


def silence(block):
    return not block.any()


def session_mix(block):
    """A new child starts in the waiting mix, so this shows that it was told the phase."""
    return level(block) > 1.05 * WAITING_LEVEL


def full_session_mix(block):
    return level(block) == pytest.approx(SESSION_LEVEL, rel=0.02)


def feedback_layer(block):
    return level(block, FEEDBACK_HZ) > SESSION_LEVEL / 20


def audio_child(session):
    (child,) = psutil.Process(session.pid).children()
    return child


def assert_it_carried_on(session, folder, outages):
    session.terminate()
    assert session.wait(PATIENCE_S) == 0
    log = [json.loads(line)["event"] for line in (folder / "log").read_text().splitlines()]
    told = [line for line in log if line in ("sound stopped", "sound resumed")]
    assert told[: 2 * outages] == ["sound stopped", "sound resumed"] * outages
    events = parse_events((folder / "session/events.jsonl").read_text())
    assert events[-1]["ending"] == "stopped"
    assert set(np.diff([each["t"] for each in named(events, "feedback")])) == {1}
    assert not (folder / "session/audio.wav").exists()


def test_the_sound_returns_with_a_lost_sink_and_a_lost_server(sink, session, tmp_path):
    hear(sink, silence, feedback_layer, full_session_mix)
    for lose, restore in ((sink.unplug, sink.plug_in), (sink.kill_server, sink.start_server)):
        child = audio_child(session)
        lose()
        child.wait(PATIENCE_S)
        restore()
        hear(sink, session_mix)
    assert_it_carried_on(session, tmp_path, outages=2)


def test_a_killed_child_and_a_frozen_one_are_replaced(sink, session, tmp_path):
    hear(sink, session_mix)
    for harm in (psutil.Process.kill, psutil.Process.suspend):
        child = audio_child(session)
        harm(child)
        child.wait(PATIENCE_S)
        hear(sink, silence, session_mix)
        assert audio_child(session) != child
    assert_it_carried_on(session, tmp_path, outages=2)


async def test_a_slow_start_is_not_taken_for_a_stall(tmp_path):
    wav = tmp_path / "out.wav"
    child = await AudioProcess.start(Request(load_scene(None), wav=str(wav)))
    process = psutil.Process(child.pid)
    process.suspend()
    asyncio.get_running_loop().call_later(1.3, process.resume)
    child.send(Finish(0))
    await child.watch(stall_s=1)
    assert soundfile.info(wav).duration > 1


def test_the_doctor_plays_its_tone(sink, tmp_path):
    def chime(block):
        return level(block, 880) > 0.05

    environment = sink.environment | {"DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={tmp_path}/none"}
    command = [sys.executable, "-m", "melodrive", "doctor"]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as doctor:
        hear(sink, chime)
        assert "ok    Tone       Played on default" in doctor.stdout.read()


def test_the_audio_process_takes_real_time_priority_where_it_may(sink, session):
    may = subprocess.run(["chrt", "--rr", "10", "true"], capture_output=True).returncode == 0
    hear(sink, lambda block: level(block, FEEDBACK_HZ) > 0.001)
    (audio,) = psutil.Process(session.pid).children()
    policies = {os.sched_getscheduler(thread.id) for thread in audio.threads()}
    assert (os.SCHED_RR in policies) == may
    assert os.sched_getscheduler(audio.pid) == os.SCHED_OTHER, "it works for too long at a stretch"
