"""A Pi whose clock is wrong."""

import asyncio
import shutil
import time

from melodrive.storage.dates import clock
from melodrive.storage.new_folder import claim
from melodrive.storage.recorder import Recorder
from tests.support.history import FROZEN, save_session


class Pi:
    """The clocks of a machine with no battery. The true time is this machine's own."""

    def __init__(self, folder, monkeypatch):
        self.error_s, self.boots, self.timesync = 0, 0, folder / "timesync"
        true_time = time.time
        monkeypatch.setattr(time, "time", lambda: true_time() + self.error_s)
        monkeypatch.setattr(time, "time_ns", lambda: int(time.time() * 1e9))
        monkeypatch.setattr(clock, "TIMESYNC", self.timesync)
        monkeypatch.setattr(clock, "BATTERY_CLOCK", folder / "battery")
        monkeypatch.setattr(clock, "boot_id", lambda: f"boot {self.boots}")

    def boot(self, error_s, has_timesync=True):
        self.error_s, self.boots = error_s, self.boots + 1
        shutil.rmtree(self.timesync, ignore_errors=True)
        if has_timesync:
            self.timesync.mkdir()

    def hear_the_time(self, error_s=0):
        self.error_s = error_s
        (self.timesync / "synchronized").touch()

    def sit(self, midway=lambda: None):
        async def record():
            recorder = Recorder(claim(None), {"source": "headset"}, {}, raw=True)
            await recorder.handle([])
            midway()
            await recorder.close()
            return recorder.folder

        folder = asyncio.run(record())
        model = save_session(folder.parent.parent / "models" / folder.name)
        shutil.copy(model / "events.jsonl", folder)
        shutil.copy(FROZEN / "session-v1-capture" / "capture.tsv", folder)
        shutil.rmtree(model)
        return folder
