"""An LSL outlet as a live source, which outlasts the outlet's restart."""

import asyncio
import time
from typing import Any

import structlog

from melodrive.errors import MelodriveError
from melodrive.inputs.intake import Claim, Intake
from melodrive.inputs.recording import ReadOptions
from melodrive.inputs.rows import Rows
from melodrive.packets import Emit, LinkChanged
from melodrive.sources.lsl import library
from melodrive.sources.lsl.choice import OutletChoice, claim_of
from melodrive.sources.lsl.markers import Markers
from melodrive.support.tasks import race

log = structlog.get_logger()

_POLL_S = 0.025
_LOOK_S = 0.1
# Time for all the outlets of one name to answer, so that the best is chosen and not the first.
_SURVEY_S = 0.6
_SURVEY_EVERY_S = 1.0
_OPEN_TIMEOUT_S = 3.0
_NO_DATA_TIMEOUT_S = 2.0
_MOST_SAMPLES_A_POLL = 4096


class LslSource:
    def __init__(
        self, name: str, asked: ReadOptions, *, connect_timeout_s: float, absence_timeout_s: float
    ) -> None:
        self._pylsl = library.load()
        self._choice, self._asked = OutletChoice(name), asked
        self._connect_timeout_s, self._absence_timeout_s = connect_timeout_s, absence_timeout_s
        self._intake: Intake | None = None
        self._heard_s = 0.0

    async def run(self, emit: Emit) -> None:
        resolver = self._pylsl.ContinuousResolver(forget_after=2.0)
        markers = Markers(resolver)
        await race(self._follow(resolver, markers, emit), markers.watch())

    @property
    def _has_begun(self) -> bool:
        return bool(self._intake and self._intake.info)

    async def _follow(self, resolver: Any, markers: Markers, emit: Emit) -> None:
        self._heard_s = time.monotonic()
        await asyncio.sleep(_SURVEY_S)
        while time.monotonic() - self._heard_s < self._patience_s:
            for outlet in self._choice.candidates(resolver.results()):
                # Anything from pylsl's LostError and TimeoutError down is a RuntimeError.
                try:
                    inlet, claim = await asyncio.to_thread(self._open, outlet)
                except RuntimeError:
                    continue
                if await self._pass_on(outlet, inlet, claim, resolver, markers, emit):
                    break
            await asyncio.sleep(_LOOK_S)
        if not self._has_begun:
            raise self._choice.refusal(resolver.results())

    @property
    def _patience_s(self) -> float:
        return self._absence_timeout_s if self._has_begun else self._connect_timeout_s

    def _open(self, outlet: Any) -> tuple[Any, Claim]:
        inlet = self._pylsl.StreamInlet(outlet, recover=False)
        claim = claim_of(inlet.info(_OPEN_TIMEOUT_S))
        if self._intake and self._intake.info and claim != self._intake.claim:
            raise MelodriveError(
                f"{claim.subject} came back with another rate or other channels",
                "Start a new session",
            )
        # Before the stream is opened, so that no backlog builds up meanwhile.
        inlet.time_correction(_OPEN_TIMEOUT_S)
        inlet.open_stream(_OPEN_TIMEOUT_S)
        return inlet, claim

    async def _pass_on(
        self, outlet: Any, inlet: Any, claim: Claim, resolver: Any, markers: Markers, emit: Emit
    ) -> bool:
        """Return when the outlet has gone or fallen silent, and say if any signal came."""
        if not (self._intake and self._intake.info):
            self._intake = Intake(claim, self._asked, self._absence_timeout_s)
        intake, began_s, silent_s, survey_at_s = self._intake, time.monotonic(), 0.0, 0.0
        while silent_s < _NO_DATA_TIMEOUT_S:
            await asyncio.sleep(_POLL_S)
            try:
                chunk, stamps_s = inlet.pull_chunk(max_samples=_MOST_SAMPLES_A_POLL, as_numpy=True)
                correction_s = inlet.time_correction(0.0)
            except RuntimeError:
                break
            silent_s = 0.0 if len(stamps_s) else silent_s + _POLL_S
            if silent_s:
                continue
            self._heard_s = time.monotonic()
            if self._heard_s >= survey_at_s:
                survey_at_s = self._heard_s + _SURVEY_EVERY_S
                self._choice.keep_to(outlet, resolver.results())
            offsets_s = library.clock_offsets_s(correction_s)
            newest_s = float(stamps_s[-1])
            eeg_offset_s = intake.clock_offset_s(otherwise=self._heard_s - newest_s)
            for marked_s, text in markers.since(newest_s, offsets_s, eeg_offset_s):
                intake.mark_at(marked_s, text)
            rows = Rows.of(chunk.T, self._heard_s, stamps_s)
            for message in intake.take(rows, known_offsets_s=offsets_s):
                await emit(message)
        for message in intake.interrupt():
            if message == LinkChanged(connected=False):
                log.warning(f"{claim.subject} stopped; waiting for it")
            await emit(message)
        return self._heard_s > began_s
