"""One session: plan it, open its outputs, and run its chain. Every caller's sessions run here."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from pathlib import Path

from melodrive.engine.blind import without_heart
from melodrive.engine.opening import OpenOutputs, open_outputs
from melodrive.engine.plan import Plan
from melodrive.engine.stages import build_chain
from melodrive.events import Summary
from melodrive.session.actors import Consumer
from melodrive.session.controls import Controls
from melodrive.session.music import Music


class Session:
    """It runs once."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.controls = Controls(is_in_study=plan.blind is not None)
        self._opened = OpenOutputs()

    @property
    def folder(self) -> Path | None:
        """Where it was recorded, once it has run."""
        return self._opened.folder

    @property
    def wav(self) -> Path | None:
        return self._opened.wav

    async def run(
        self,
        stop: asyncio.Event | None = None,
        consumers: Sequence[Consumer] = (),
        on_music: Callable[[Music], None] | None = None,
    ) -> Summary:
        """Setting `stop` ends it cleanly. `on_music` is handed the music, to control it."""
        plan = self.plan
        async with AsyncExitStack() as stack:
            self._opened = opened = await open_outputs(plan, stack, consumers)
            if opened.music and on_music:
                on_music(opened.music)
            is_heard = bool(opened.music and opened.music.is_heard)
            chain = build_chain(plan, self.controls, opened.consumers, is_heard=is_heard)
            summary = await chain.run(stop)
        return without_heart(summary) if plan.blind and plan.kind.leads_breath else summary
