"""What watches a session on behalf of whoever started it from a terminal or a service."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from melodrive.engine.session import Session
from melodrive.engine.unused import warn_of_unused
from melodrive.session.actors import Consumer
from melodrive.storage.event_log import STANDARD_OUTPUT
from melodrive.views.terminal.narration import Narration


@contextmanager
def terminal_consumers(session: Session) -> Iterator[list[Consumer]]:
    # The page shows artifacts.
    warn_of_unused(session, artifacts_are_wanted=session.is_live and bool(session.settings.web))
    with ExitStack() as stack:
        consumers: list[Consumer] = [Narration()] if session.is_live else []
        log_is_shown = session.outputs.events == STANDARD_OUTPUT and sys.stdout.isatty()
        if sys.stderr.isatty() and not log_is_shown:
            from melodrive.views.terminal.status import Status

            consumers.append(stack.enter_context(Status(leads_breath=not session.method.reads_eeg)))
        yield consumers
