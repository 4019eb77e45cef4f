"""Gathers the markers of every marker outlet on the network."""

import asyncio
import time
from collections.abc import Iterator, Sequence
from typing import Any

from melodrive.sources.lsl import library
from melodrive.sources.lsl.outlets import OWN_SOURCE_ID
from melodrive.support.wording import number_text

_POLL_S = 0.25
_OPEN_TIMEOUT_S = 2.0
# A marker whose stamp is further off is on an unknown clock, and is placed where it arrived.
_FURTHEST_FROM_EEG_S = 30.0


class Markers:
    def __init__(self, resolver: Any) -> None:
        self._resolver = resolver
        self._inlets: dict[str, Any] = {}

    async def watch(self) -> None:
        """Open marker outlets as they appear."""
        while True:
            for outlet in self._resolver.results():
                is_ours = outlet.source_id().startswith(OWN_SOURCE_ID)
                is_markers = outlet.type().lower().startswith("marker")
                is_new = is_markers and not is_ours and outlet.uid() not in self._inlets
                if is_new and (inlet := await asyncio.to_thread(_open, outlet)):
                    self._inlets[outlet.uid()] = inlet
            await asyncio.sleep(_POLL_S)

    def since(
        self, newest_s: float, offsets_s: Sequence[float], eeg_offset_s: float
    ) -> Iterator[tuple[float, str]]:
        """Yield each new marker, with its time on the clock of the EEG's `newest_s` stamp.

        The offsets are the EEG's: those of `library.clock_offsets_s`, and the one that fits it.
        """
        now_s = time.monotonic()
        for uid, inlet in list(self._inlets.items()):
            try:
                samples, stamps_s = inlet.pull_chunk()
                own_offsets_s = library.clock_offsets_s(inlet.time_correction(0.0))
            except (RuntimeError, UnicodeDecodeError):
                del self._inlets[uid]
                continue
            for stamp_s, values in zip(stamps_s, samples, strict=True):
                guesses_s = (
                    # Both are on LSL's clock, or both on any other one.
                    stamp_s + own_offsets_s[0] - offsets_s[0],
                    stamp_s,
                    # They are on two clocks.
                    *(stamp_s + each - eeg_offset_s for each in own_offsets_s),
                )
                plausible_s = (x for x in guesses_s if abs(x - newest_s) < _FURTHEST_FROM_EEG_S)
                yield next(plausible_s, now_s - eeg_offset_s), _text(values)


def _open(outlet: Any) -> Any:
    pylsl = library.load()
    try:
        inlet = pylsl.StreamInlet(outlet, recover=False)
        inlet.open_stream(_OPEN_TIMEOUT_S)
        # The first correction takes a moment, and would else be waited for on the event loop.
        inlet.time_correction(_OPEN_TIMEOUT_S)
    except RuntimeError:
        return None
    return inlet


def _text(values: list[Any]) -> str:
    return " ".join(value if isinstance(value, str) else number_text(value) for value in values)
