import asyncio
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import psutil
import pytest
import soundfile
from structlog.testing import capture_logs

from melodrive.audio.commands import SetPhase, SetScene, SetVolume
from melodrive.audio.player import list_outputs, open_player
from melodrive.audio.process import spare
from melodrive.errors import MelodriveError
from tests.audio.listening import FEEDBACK_HZ, RATE_HZ, audio_processes, level, tone_scene


@pytest.fixture(autouse=True)
def no_sound_card(tmp_path, monkeypatch):
    """Hide the machine's outputs; all that is left is a sound server that a test may start."""
    (tmp_path / "alsa.conf").write_text("pcm.Speaker { type pulse } pcm.default { type pulse }")
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "alsa.conf"))
    monkeypatch.setenv("PULSE_SERVER", f"unix:{tmp_path}/socket")


@contextmanager
def running(*command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def sound_server(folder):
    if not shutil.which("pulseaudio"):
        pytest.skip("PulseAudio is not installed")
    return running(
        *("pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--disable-shm"),
        *("-L", "module-null-sink rate=48000 norewinds=1"),
        *("-L", f"module-native-protocol-unix socket={folder}/socket auth-anonymous=1"),
        env=os.environ | {"HOME": str(folder), "XDG_RUNTIME_DIR": str(folder)},
    )


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.02)


def start(output, folder, fallback_wav=None):
    return open_player(str(output), tone_scene(folder), max_level=1, fallback_wav=fallback_wav)


async def test_with_no_sound_card_it_warns_and_writes_a_private_wav(tmp_path, capfd):
    with capture_logs() as logs:
        player = await start("auto", tmp_path, tmp_path / "out.wav")
    assert os.getsid(player.pid) != os.getsid(0)
    await player.close(2)
    assert [entry["log_level"] for entry in logs] == ["warning"]
    assert 2 < soundfile.info(player.wav).duration <= 5
    assert player.wav.stat().st_mode & 0o777 == 0o600
    assert not psutil.pid_exists(player.pid)
    assert capfd.readouterr() == ("", "")


async def test_an_unwritable_wav_is_refused_at_once(tmp_path):
    with pytest.raises(MelodriveError, match=r"Cannot write .*out\.wav: No such"):
        await start(tmp_path / "gone" / "out.wav", tmp_path)


async def test_a_broken_pyo_is_named(tmp_path, monkeypatch):
    (tmp_path / "pyo.py").write_text("import its_native_part")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(MelodriveError, match=r"Cannot load pyo.*pip install"):
        await start("auto", tmp_path)


async def test_a_killed_render_is_reported_and_stays_readable(tmp_path):
    player = await start(tmp_path / "out.wav", tmp_path)
    player.send(SetVolume(3000, 1, 1))
    await until(lambda: player.wav.stat().st_size > 3 * 4 * RATE_HZ)
    os.kill(player.pid, signal.SIGKILL)
    for _ in range(5000):
        player.send(SetVolume(3000, 1, 1))
        await player.drain()
    with pytest.raises(MelodriveError, match=r"out\.wav is incomplete"):
        await player.close(3000)
    assert soundfile.info(player.wav).duration >= 2


async def test_the_child_exits_when_its_parent_is_killed(tmp_path):
    script = f"""if True:
        import asyncio, os
        from melodrive.audio.process import AudioProcess, Request
        async def main():
            child = await AudioProcess.start(Request(wav={str(tmp_path / "out.wav")!r}))
            print(child.pid, flush=True)
            await asyncio.sleep(60)
        asyncio.run(main())
    """
    with running(sys.executable, "-c", script, stdout=subprocess.PIPE) as parent:
        child = psutil.Process(int(parent.stdout.readline()))

    def has_exited():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    await until(has_exited)


async def test_it_waits_for_a_device_and_resumes_after_a_stall(tmp_path, monkeypatch):
    player = await start("auto", tmp_path)
    assert (player.pid, player.wav) == (None, None)
    player.send(SetPhase(0, "session"))
    with sound_server(tmp_path):
        await until(lambda: player.pid)
        stuck, restarts = player.pid, player.restarts
        os.kill(stuck, signal.SIGSTOP)
        for _ in range(2000):
            player.send(SetVolume(1, 1.0, 0))
            await player.drain()
        assert await list_outputs() == ["Speaker", "default"]
        with pytest.raises(MelodriveError, match=r"named 'hdmi'.*Speaker"):
            await start("hdmi", tmp_path)
        await until(lambda: player.restarts > restarts)
        assert not psutil.pid_exists(stuck)
        record = ("parec", "-d", "null.monitor", "--rate=48000", "--format=float32le")
        with running(*record, "--latency-msec=50", stdout=subprocess.PIPE) as recorder:

            def feedback_is_above_neutral():
                sound = np.frombuffer(recorder.stdout.read(8 * 4800), np.float32).reshape(-1, 2)
                return level(sound, FEEDBACK_HZ, 0.05) > 0.55

            await until(feedback_is_above_neutral)
    await player.close(2)
    assert player.pid is None


def in_new_children(code, folder, monkeypatch):
    (folder / "sitecustomize.py").write_text(
        f"import os, pathlib, time\nos.chdir({str(folder)!r})\n{code}"
    )
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(folder), *sys.path]))


@pytest.fixture
async def speaker(tmp_path, monkeypatch):
    monkeypatch.setattr("melodrive.audio.process._WAKING_REPORTS", 0)
    with sound_server(tmp_path):
        await until((tmp_path / "socket").exists)
        yield


HELD_UP_BY_A_SCENE = """
from melodrive.audio import arranging
arrange = arranging.arrange
def slowly(scene, seed):
    if pathlib.Path("busy").exists():
        time.sleep(4)
        pathlib.Path("done").touch()
    return arrange(scene, seed)
arranging.arrange = slowly
"""


async def test_a_child_that_plays_lives_though_its_other_thread_is_held_up(
    speaker, tmp_path, monkeypatch
):
    in_new_children(HELD_UP_BY_A_SCENE, tmp_path, monkeypatch)
    scene = tone_scene(tmp_path)
    player = await open_player("auto", scene, max_level=1, fallback_wav=None)
    first = player.pid
    (tmp_path / "busy").touch()
    player.send(SetScene(0, scene))
    await until(lambda: (tmp_path / "done").exists() or player.pid != first)
    assert player.pid == first
    await player.close(0)


async def test_a_stalled_child_may_recover_while_its_replacement_loads(
    speaker, tmp_path, monkeypatch
):
    player = await start("auto", tmp_path)
    (first,) = audio_processes()
    in_new_children("time.sleep(60)", tmp_path, monkeypatch)
    first.suspend()
    await until(lambda: set(audio_processes()) - {first})
    assert player.pid == first.pid
    first.resume()
    await until(lambda: audio_processes() == [first])
    await player.close(0)
    assert (player.restarts, audio_processes()) == (0, [])


async def test_a_kept_spare_plays_next_and_is_then_renewed(tmp_path):
    async with spare.kept():
        await until(audio_processes)
        (waiting,) = audio_processes()
        player = await start(tmp_path / "out.wav", tmp_path)
        assert audio_processes() == [waiting]
        await player.close(0)
        await until(audio_processes)
        (lost,) = audio_processes()
        lost.kill()
        await until(lambda: not lost.is_running())
        await (await start(tmp_path / "out.wav", tmp_path)).close(0)
    assert audio_processes() == []
