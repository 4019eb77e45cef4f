"""Which outlet a session reads, and what that says of itself."""

import re
from collections.abc import Sequence
from typing import Any

import structlog

from melodrive.errors import MelodriveError
from melodrive.inputs.channel_choice import Signal, listed
from melodrive.inputs.intake import Claim
from melodrive.inputs.labels import is_eeg
from melodrive.sources.lsl import library

log = structlog.get_logger()

_EEG_TYPE = re.compile(r"e[ex]g", re.IGNORECASE)


class OutletChoice:
    """Keeps to the sender that it began with: another of the same name is another person."""

    def __init__(self, name_or_id: str) -> None:
        self._wanted = name_or_id
        self._chosen: Any = None
        #: Outlets that were there beside the chosen one, and so are not its restart.
        self._strangers: set[str] = set()
        self._reported: set[str] = set()

    def candidates(self, outlets: Sequence[Any]) -> list[Any]:
        """The best first: one that is typed as EEG, and of those the oldest."""
        named = [each for each in outlets if self._bears_the_name(each) and _may_be_eeg(each)]
        if self._chosen is None:
            return sorted(named, key=lambda x: (not _EEG_TYPE.search(x.type()), x.created_at()))
        for other in named:
            if not self._is_chosen(other) and other.uid() not in self._reported:
                self._reported.add(other.uid())
                log.warning(
                    f"Another LSL stream is named {other.name()!r}, and is ignored. "
                    f"This session reads the one with the source_id {self._chosen.source_id()!r}",
                    remedy=f"For the other, start a session on its source_id {other.source_id()!r}",
                )
        return list(filter(self._is_chosen, named))

    def keep_to(self, outlet: Any, outlets: Sequence[Any]) -> None:
        """Call this while the outlet delivers, with all that are in sight."""
        self._chosen = outlet
        self._strangers |= {each.uid() for each in outlets} - {outlet.uid()}
        # After a restart, its own earlier outlet lingers in sight.
        self._reported.add(outlet.uid())
        self.candidates(outlets)

    def refusal(self, outlets: Sequence[Any]) -> MelodriveError:
        cause = f"No samples came from the LSL stream {self._wanted!r}"
        named = list(filter(self._bears_the_name, outlets))
        if any(map(_may_be_eeg, named)):
            return MelodriveError(f"{cause}, though it is in sight", "Start its program streaming")
        if named:
            kinds = listed(sorted({each.type() or "text" for each in named}))
            return MelodriveError(f"{cause}, which is not EEG but {kinds}", "Publish its EEG too")
        seen = listed(sorted({repr(each.name()) for each in outlets}))
        remedy = "Start the amplifier's program, and let multicast through any firewall"
        return MelodriveError(
            f"{cause} (streams in sight: {seen or 'none'})",
            "Name one of those, or start the amplifier's program" if seen else remedy,
        )

    def _bears_the_name(self, outlet: Any) -> bool:
        return self._wanted in (outlet.name(), outlet.source_id())

    def _is_chosen(self, outlet: Any) -> bool:
        return _identity(outlet) == _identity(self._chosen) and outlet.uid() not in self._strangers


def _identity(outlet: Any) -> tuple[str, ...]:
    return outlet.name(), outlet.type(), outlet.source_id(), outlet.hostname()


def _may_be_eeg(outlet: Any) -> bool:
    """One amplifier's marker, motion and optical outlets may bear the same name."""
    is_numeric = outlet.channel_format() != library.load().cf_string
    return bool(is_numeric and is_eeg(outlet.type()))


def claim_of(description: Any) -> Claim:
    """From an inlet's full description of its outlet."""
    signals = []
    channel = description.desc().child("channels").child("channel")
    for column in range(description.channel_count()):
        label, kind, unit = map(channel.child_value, ("label", "type", "unit"))
        # Senders give the type EEG to all that they send, so only another type settles anything.
        is_other = kind.strip() and not _EEG_TYPE.search(kind) and not _is_vague(kind)
        signals.append(Signal(column, label, unit, False if is_other else None))
        channel = channel.next_sibling("channel")
    name, rate_hz = description.name(), description.nominal_srate()
    return Claim(f"The LSL stream {name}", signals, (rate_hz,) if rate_hz > 0 else (), "lsl", name)


def _is_vague(kind: str) -> bool:
    return kind.strip().casefold() in ("raw", "signal", "data", "voltage", "unknown")
