"""Where the scenarios run. Each rig starts `melodrive run` and follows its event log."""

import signal
import subprocess
import sys
import time
from typing import ClassVar

import pytest

from melodrive.sim.faults import Faults
from tests.support import parse_events

SHORT_SESSION = ("--calibration-seconds", "5", "--audio", "none", "--events", "-")


class Session:
    running: ClassVar[list["Session"]] = []

    def __init__(self, process, stdout, stderr, counted_by=None):
        self.process, self._stdout, self._stderr = process, stdout, stderr
        self._counted_by = counted_by
        self._seen = 0
        self.running.append(self)

    @property
    def log(self):
        return self._stderr.read_text()

    @property
    def events(self):
        return parse_events(self._stdout.read_text().rpartition("\n")[0])

    def until(self, name, where=lambda _: True, timeout_s=90):
        """Wait for the next such event after the last one that was waited for."""
        deadline = time.monotonic() + timeout_s
        while True:
            ended = self.process.poll() is not None
            for event in self.events[self._seen :]:
                self._seen += 1
                if event["event"] == name and where(event):
                    return event
            assert not ended, f"It ended before {name}:\n{self.log}"
            assert time.monotonic() < deadline, f"No {name} came:\n{self.log}"
            time.sleep(0.1)

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        return self.finish()

    def finish(self):
        """Wait for a clean end, and return the summary."""
        assert self.process.wait(60) == 0, self.log
        assert "Traceback" not in self.log
        summary = self.events[-1]
        assert summary["event"] == "summary"
        if self._counted_by:
            samples = summary["samples_received"] + summary["samples_lost"]
            summary["samples_dropped"] = self._counted_by.samples_dropped(samples)
        return summary

    @classmethod
    def kill_all(cls):
        while cls.running:
            process = cls.running.pop().process
            process.send_signal(signal.SIGKILL)
            process.wait(10)


class BumbleRig:
    """The simulated peripheral in melodrive's own process."""

    def __init__(self, folder):
        self.folder = folder

    def start(self, headset, faults, *flags):
        simulation = ("--simulate", "--headset", headset, "--speed", "20", "--faults", faults)
        return self.run_session(*simulation, *flags)

    def put(self, name, text):
        """Write a file where melodrive can read it."""
        (self.folder / name).write_text(text)
        return self.folder / name

    def run_session(self, *flags):
        stdout, stderr = self.folder / "stdout", self.folder / "stderr"
        command = [sys.executable, "-m", "melodrive", "run", *SHORT_SESSION, *map(str, flags)]
        with stdout.open("w") as out, stderr.open("w") as err:
            return Session(subprocess.Popen(command, stdout=out, stderr=err), stdout, stderr)


class PhysicalRig(BumbleRig):
    """A real headset, worn by its owner, who brings about the faults that a hand can."""

    def __init__(self, folder, device):
        super().__init__(folder)
        self._device = device

    def start(self, headset, faults, *flags):
        faults = Faults.parse(faults)
        if faults != Faults(disconnect=faults.disconnect, off=faults.off):
            pytest.skip("only a simulated headset can be given this fault")
        session = self.run_session("--device", self._device, *flags)
        for t, fault in faults.schedule():
            while not any(event["t"] >= t for event in session.events):
                assert session.process.poll() is None, session.log
                time.sleep(0.1)
            request = "off and on again" if fault == "disconnect" else "off until this test ends"
            print(f"\nNow switch the headset {request}.", file=sys.__stderr__, flush=True)
        return session
