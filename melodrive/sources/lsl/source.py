"""An LSL outlet as a live source, which outlasts the outlet's restart."""

import asyncio
import time
from typing import Any

import structlog

from melodrive.errors import MelodriveError
from melodrive.inputs.timestamp_holes import LiveHoles
from melodrive.packets import Emit, LinkChanged, Marker, Packet
from melodrive.sources.lsl import library
from melodrive.sources.lsl.markers import Markers
from melodrive.sources.lsl.montage import Montage
from melodrive.support.tasks import race

log = structlog.get_logger()

_POLL_S = 0.025
_LOOK_S = 0.1
_OPEN_TIMEOUT_S = 3.0
_NO_DATA_TIMEOUT_S = 2.0


class LslSource:
    def __init__(
        self, name: str, unit: str | None, *, connect_timeout_s: float, absence_timeout_s: float
    ) -> None:
        self._pylsl = library.load()
        self._name, self._unit = name, unit
        self._connect_timeout_s, self._absence_timeout_s = connect_timeout_s, absence_timeout_s
        self._montage: Montage | None = None
        self._next_sample = 0
        self._heard_s = self._earliest_stamp_s = 0.0

    async def run(self, emit: Emit) -> None:
        resolver = self._pylsl.ContinuousResolver(forget_after=2.0)
        markers = Markers(resolver)
        await race(self._follow(resolver, markers, emit), markers.watch())

    async def _follow(self, resolver: Any, markers: Markers, emit: Emit) -> None:
        self._heard_s = time.monotonic()
        while time.monotonic() - self._heard_s < self._patience_s:
            for outlet in filter(self._is_wanted, resolver.results()):
                # Anything from pylsl's LostError and TimeoutError down is a RuntimeError.
                try:
                    inlet, montage = await asyncio.to_thread(self._open, outlet)
                except RuntimeError:
                    continue
                if await self._pass_on(inlet, montage, markers, emit):
                    log.warning(f"The LSL stream {self._name} stopped; waiting for it")
                    await emit(LinkChanged(connected=False))
            await asyncio.sleep(_LOOK_S)
        if not self._next_sample:
            seen = ", ".join(sorted({repr(each.name()) for each in resolver.results()})) or "none"
            raise MelodriveError(
                f"No samples came from the LSL stream {self._name!r} (streams in sight: {seen})",
                "Start the amplifier's program, and let multicast through any firewall",
            )

    @property
    def _patience_s(self) -> float:
        return self._absence_timeout_s if self._next_sample else self._connect_timeout_s

    def _is_wanted(self, outlet: Any) -> bool:
        # One amplifier's marker and motion outlets may bear the same name.
        is_regular = outlet.nominal_srate() > 0 and outlet.channel_format() != self._pylsl.cf_string
        is_other = outlet.type().lower().startswith(("acc", "gyr", "ppg", "marker"))
        return bool(outlet.name() == self._name and is_regular and not is_other)

    def _open(self, outlet: Any) -> tuple[Any, Montage]:
        inlet = self._pylsl.StreamInlet(outlet, recover=False)
        montage = Montage.of(inlet.info(_OPEN_TIMEOUT_S), self._unit)
        if self._montage and montage.info != self._montage.info:
            raise MelodriveError(
                f"The LSL stream {self._name} came back with another rate or other channels",
                "Start a new session",
            )
        inlet.open_stream(_OPEN_TIMEOUT_S)
        inlet.time_correction(_OPEN_TIMEOUT_S)
        return inlet, montage

    async def _pass_on(self, inlet: Any, montage: Montage, markers: Markers, emit: Emit) -> bool:
        """Return when the outlet has gone or fallen silent, and say if any signal came."""
        rate_hz, holes = montage.info.rate_hz, LiveHoles(montage.info.rate_hz)
        is_up, silent_s = False, 0.0
        while silent_s < _NO_DATA_TIMEOUT_S:
            await asyncio.sleep(_POLL_S)
            try:
                chunk, stamps_s = inlet.pull_chunk(max_samples=round(rate_hz), as_numpy=True)
                correction_s = inlet.time_correction(0.0)
            except RuntimeError:
                break
            silent_s = 0.0 if len(stamps_s) else silent_s + _POLL_S
            if silent_s:
                continue
            outage = 0 if is_up else await self._on_first_chunk(montage, len(stamps_s), emit)
            is_up, self._heard_s = True, time.monotonic()
            to_monotonic_s = correction_s + time.monotonic() - self._pylsl.local_clock()
            samples_uv = montage.microvolts(chunk)
            for run, lost in holes.runs(stamps_s):
                # A step of the sender's clock is no reason for years of silence.
                lost, outage = outage + (lost if lost < self._absence_timeout_s * rate_hz else 0), 0
                stamp_s = max(stamps_s[run.start] + to_monotonic_s, self._earliest_stamp_s)
                await emit(Packet(samples_uv[:, run], self._next_sample + lost, stamp_s, lost))
                self._next_sample += lost + run.stop - run.start
                self._earliest_stamp_s = stamp_s + (run.stop - run.start) / rate_hz / 2
            newest_s = stamps_s[-1] + correction_s
            for marked_s, text in markers.due(newest_s):
                behind = max(0, round((newest_s - marked_s) * rate_hz))
                await emit(Marker(max(0, self._next_sample - 1 - behind), text))
        return is_up

    async def _on_first_chunk(self, montage: Montage, samples: int, emit: Emit) -> int:
        """Return how many samples the outage before it lasted."""
        outage = round((time.monotonic() - self._heard_s) * montage.info.rate_hz) - samples
        if self._montage is None:
            self._montage, outage = montage, 0
            if montage.unit_is_assumed:
                log.warning(f"{self._name} gives no unit; taking microvolts", remedy="Pass --unit")
            await emit(montage.info)
        await emit(LinkChanged(connected=True))
        return max(0, outage)
