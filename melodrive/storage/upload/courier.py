"""Empties the outbox from a thread that neither the feedback nor the exit has to wait for."""

import fcntl
import threading
import time
from pathlib import Path

import structlog

from melodrive.storage.upload import outbox
from melodrive.storage.upload.server import Refusal, Server

log = structlog.get_logger()

#: After these, an item waits for the next one to be queued, or for a later run.
RETRY_DELAYS_S = (0.25, 0.5, 1.0, 5.0, 30.0)
EXIT_WAIT_S = 3.0


class Courier:
    def __init__(self, server: Server) -> None:
        self._server = server
        self._news = threading.Event()
        self._closing = False
        self._abandoned = False
        self._refused: set[Path] = set()
        self._last_cause = ""
        self._paused_until_s = time.monotonic()
        self._thread = threading.Thread(target=self._run, name="upload", daemon=True)
        self._thread.start()

    def wake(self) -> None:
        self._news.set()

    def close(self) -> None:
        """Give what is queued a last, short chance."""
        self._closing = True
        self.wake()
        self._thread.join(EXIT_WAIT_S)
        self._abandoned = True
        self.wake()
        if left := outbox.waiting(self._server.destination):
            log.warning(
                f"Uploads wait in {outbox.outbox_path()}",
                items=len(left),
                remedy="The next run that uploads to the same URL sends them",
            )

    def _run(self) -> None:
        outbox.remove_abandoned_drafts()
        delays_s = iter(RETRY_DELAYS_S)
        while not self._abandoned:
            self._news.clear()
            # Read before the outbox is, so that the last item cannot be missed.
            closing = self._closing
            delay_s: float | None
            if (pause_s := self._paused_until_s - time.monotonic()) > 0:
                # Neither a new item nor the exit cuts short a pause that the server asked for.
                delay_s = None if closing and pause_s > EXIT_WAIT_S else pause_s
            else:
                delay_s = None if self._send_all() else next(delays_s, None)
            if delay_s is None and closing:
                return
            if self._news.wait(delay_s):
                delays_s = iter(RETRY_DELAYS_S)

    def _send_all(self) -> bool:
        """Return whether nothing is left that is worth trying again."""
        settled = True
        for item in outbox.waiting(self._server.destination):
            if self._abandoned or item in self._refused or not (refusal := self._send(item)):
                continue
            # After the close, the user has been told that the item waits.
            if refusal.cause != self._last_cause and not self._abandoned:
                self._last_cause = refusal.cause
                log.warning(f"Upload failed: {refusal.cause}", remedy=refusal.remedy)
            if refusal.retry_after_s:
                self._paused_until_s = time.monotonic() + refusal.retry_after_s
                return False
            if refusal.passing:
                settled = False
            else:
                self._refused.add(item)
        return settled

    def _send(self, item: Path) -> Refusal | None:
        try:
            with (item / outbox.LABEL).open("rb") as label:
                fcntl.flock(label, fcntl.LOCK_EX | fcntl.LOCK_NB)
                if not (item / outbox.LABEL).exists():
                    return None
                if refusal := self._server.post(outbox.parts(item), item.name):
                    return refusal
                outbox.remove(item)
        except OSError:
            # Another run is sending it, or just has.
            return None
        log.info("Uploaded a recording")
        return None
