"""Sessions that are killed, stopped or short of disk, as processes of their own."""

import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile

from tests.support import cli, events_of, named, parse_events

RUN = [sys.executable, "-m", "melodrive", "run", "--simulate", "--calibration-seconds", "5"]
# Mounts a small disk that only this shell sees, and copies the session off it afterwards.
ON_A_SMALL_DISK = """
mount -t tmpfs -o "$1" none disk || exit 77
head -c "$2" /dev/zero > disk/filler
shift 2
"$@" --out disk/session; status=$?
cp -r disk/session saved
exit $status
"""


@pytest.fixture(autouse=True)
def no_sound_card(tmp_path, monkeypatch):
    (tmp_path / "no-cards.conf").touch()
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "no-cards.conf"))


def start(*arguments):
    return subprocess.Popen(
        [*RUN, *map(str, arguments)], stdout=subprocess.PIPE, text=True, umask=0
    )


def test_after_kill_9_the_folder_lacks_at_most_a_second(tmp_path):
    folder = tmp_path / "session"
    with start("--speed", 8, "--audio", "none", "--events", "-", "--out", folder) as process:
        live = []
        while len(named(live, "feedback")) < 3:
            live.append(json.loads(process.stdout.readline()))
        process.kill()
        live += parse_events(process.stdout.read())
    assert not named(live, "summary")
    assert json.loads(cli("inspect", folder, "--json").stdout)["duration"] >= live[-1]["t"] - 1
    replayed = events_of(tmp_path, "replay", folder)
    assert named(replayed, "feedback")[:2] == named(live, "feedback")[:2]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_fades_out_and_closes_private_files(tmp_path, number):
    folder = tmp_path / "session"
    log = folder / "events.jsonl"
    with start("--speed", 20, "--out", folder) as process:
        while process.poll() is None and not (log.exists() and "feedback" in log.read_text()):
            time.sleep(0.02)
        process.send_signal(number)
        assert "The session was stopped" in process.stdout.read()
    assert process.returncode == 0
    summary = parse_events(log.read_text())[-1]
    assert (summary["event"], summary["ending"]) == ("summary", "stopped")
    sound, rate = soundfile.read(folder / "audio.wav")
    playing = np.abs(sound[: round(summary["t"] * rate)][-rate:]).max()
    assert np.abs(sound[-rate // 50 :]).max() < playing / 20
    assert folder.stat().st_mode & 0o777 == 0o700
    assert {path.stat().st_mode & 0o777 for path in folder.iterdir()} == {0o600}


def run_on_a_small_disk(tmp_path, mount_options, filler_bytes, audio):
    if subprocess.run(["unshare", "-rm", "true"], check=False).returncode:
        pytest.skip("this user may not make a mount namespace")
    (tmp_path / "disk").mkdir()
    shell = ["unshare", "-rm", "sh", "-c", ON_A_SMALL_DISK, "sh", mount_options, str(filler_bytes)]
    session = [*RUN, "--speed", "40", "--duration", "20", "--audio", audio, "--events", "-"]
    result = subprocess.run(
        shell + session, cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stderr
    assert "No space left on device" in result.stderr
    events = parse_events(result.stdout)
    assert events[-1]["ending"] == "completed"
    return events


def test_a_disk_that_fills_keeps_the_start_of_the_session(tmp_path):
    events = run_on_a_small_disk(tmp_path, "size=64k", 0, "none")
    facts = json.loads(cli("inspect", tmp_path / "saved", "--json").stdout)
    assert 5 < facts["duration"] < events[-1]["t"]


@pytest.mark.parametrize("mount_options", ["size=64k", "size=64k,nr_inodes=2"])
def test_a_disk_that_is_full_from_the_start_does_not_stop_the_feedback(tmp_path, mount_options):
    assert named(run_on_a_small_disk(tmp_path, mount_options, 65536, "auto"), "feedback")


def test_the_fallback_wav_gives_way_to_the_eeg(tmp_path):
    live = run_on_a_small_disk(tmp_path, "size=512k", 0, "auto")
    replayed = events_of(tmp_path, "replay", tmp_path / "saved")
    assert named(replayed, "feedback") == named(live, "feedback")
