"""A private PulseAudio server with a null sink: a sound card that can be heard and unplugged."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

RATE_HZ = 48000
PROGRAMS = ("pulseaudio", "pactl", "parec")
_TIMEOUT_S = 20


class NullSink:
    """Programs that are started with `environment` see this output and no other."""

    def __enter__(self):
        # A socket's path must be short, which pytest's folders are not.
        self._folder = tempfile.TemporaryDirectory(prefix="pulse-")
        folder = Path(self._folder.name)
        self._socket = folder / "socket"
        (folder / "alsa.conf").write_text("pcm.default { type pulse }\n")
        (folder / "client.conf").write_text("autospawn = no\n")
        self.environment = os.environ | {
            "ALSA_CONFIG_PATH": str(folder / "alsa.conf"),
            "PULSE_CLIENTCONFIG": str(folder / "client.conf"),
            "PULSE_COOKIE": str(folder / "cookie"),
            "PULSE_RUNTIME_PATH": str(folder),
            "PULSE_STATE_PATH": str(folder),
            "PULSE_SERVER": f"unix:{self._socket}",
        }
        try:
            self.start_server()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.kill_server()
        self._folder.cleanup()

    def start_server(self):
        self._socket.unlink(missing_ok=True)
        options = ["-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"]
        # Without these two it asks the system's D-Bus for a higher priority.
        options += ["--realtime=no", "--high-priority=no"]
        protocol = f"module-native-protocol-unix auth-anonymous=1 socket={self._socket}"
        self._server = subprocess.Popen(
            ["pulseaudio", *options, "--disable-shm", "--load", protocol],
            env=self.environment | {"DBUS_SESSION_BUS_ADDRESS": f"unix:path={self._socket}.none"},
            stderr=subprocess.DEVNULL,
        )
        deadline_s = time.monotonic() + _TIMEOUT_S
        while not self._socket.exists():
            assert self._server.poll() is None, "PulseAudio did not start"
            assert time.monotonic() < deadline_s, "PulseAudio opened no socket"
            time.sleep(0.02)
        self.plug_in()

    def kill_server(self):
        self._server.kill()
        self._server.wait()

    def plug_in(self):
        self._pactl("load-module", "module-null-sink", f"rate={RATE_HZ}", "norewinds=1")

    def unplug(self):
        self._pactl("unload-module", "module-null-sink")

    def listen(self, block_s, latency_ms=50):
        """Yield what is played from now on, in mono blocks. Close the generator when done."""
        options = ["--device=null.monitor", "--format=float32le", "--channels=1"]
        command = ["parec", *options, f"--rate={RATE_HZ}", f"--latency-msec={latency_ms}"]
        size = 4 * round(block_s * RATE_HZ)
        with subprocess.Popen(command, env=self.environment, stdout=subprocess.PIPE) as recorder:
            try:
                while len(block := recorder.stdout.read(size)) == size:
                    yield np.frombuffer(block, "<f4")
            finally:
                recorder.kill()

    def _pactl(self, *arguments):
        command = ["pactl", *arguments]
        subprocess.run(
            command, env=self.environment, check=True, capture_output=True, timeout=_TIMEOUT_S
        )
