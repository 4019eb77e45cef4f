"""Which of the signals that a header describes are EEG, which to read, and at what scale."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import structlog

from melodrive import electrodes
from melodrive.errors import MelodriveError
from melodrive.inputs import waveforms
from melodrive.inputs.labels import is_eeg, unit_of
from melodrive.inputs.recording import UV_PER_UNIT, ReadOptions, Recording, distinct
from melodrive.inputs.waveforms import NotEeg
from melodrive.packets import Samples
from melodrive.support.printable import printable

log = structlog.get_logger()

# The spare inputs of BioSemi and Nihon Kohden, and the shins. Beside named sites they are no EEG.
_SPARE_INPUT = re.compile(r"exg\s*\d+|pol .*|[lr]at\d?", re.IGNORECASE)
# No unit, or a misspelt voltage.
_PERHAPS_VOLTAGE = re.compile(r"[\s?-]*|.*v.*", re.IGNORECASE)


class Signal(NamedTuple):
    """A signal as a header describes it."""

    position: int
    label: str
    unit: str = ""
    #: Whether the file gives it the type EEG. None leaves that to its label and unit.
    is_eeg: bool | None = None
    #: Consecutive values in its own unit, if any are at hand. `waveforms` judges them.
    excerpt: Samples | None = None


@dataclass(frozen=True, slots=True)
class Choice:
    positions: list[int]
    names: tuple[str, ...]
    #: None where neither the file nor the user says.
    units: tuple[str | None, ...]

    def recording(self, rate_hz: float, values: Samples) -> Recording:
        """Scale the chosen signals, in place, from the file's units."""
        for row, unit in zip(values, self.units, strict=True):
            with np.errstate(over="ignore", invalid="ignore"):
                row *= UV_PER_UNIT[unit or "uV"]
            row[np.isinf(row)] = np.nan
        unit = self.units[0] or "uV"
        return Recording(rate_hz, self.names, values, unit=unit, unit_assumed=None in self.units)


def eeg_among(signals: Sequence[Signal]) -> list[Signal]:
    eeg = [each for each in signals if each.is_eeg is None and is_eeg(each.label.strip(" \0"))]
    if any(electrodes.site(each.label) for each in eeg):
        eeg = [each for each in eeg if not _is_spare_input(each.label)]
    if any(unit_of(each.unit) for each in eeg):
        electrodes_have_volts = any(unit_of(each.unit) for each in eeg if _is_electrode(each))
        # Beside electrodes in volts, O2 in % is oxygen and T1 in degrees a temperature.
        eeg = [
            each
            for each in eeg
            if unit_of(each.unit)
            or (
                _is_electrode(each)
                and (_PERHAPS_VOLTAGE.fullmatch(each.unit) or not electrodes_have_volts)
            )
        ]
    typed = [each for each in signals if each.is_eeg]
    return sorted([*eeg, *typed], key=lambda each: each.position)


def as_described(signals: Sequence[Signal], options: ReadOptions) -> list[Signal]:
    """A table beside the file settles the type, and gives a unit where the file has none."""

    def described(signal: Signal) -> Signal:
        if not (told := options.described.get(_key(signal))):
            return signal
        unit = signal.unit if unit_of(signal.unit) else told.unit or signal.unit
        return signal._replace(
            unit=unit, is_eeg=signal.is_eeg if told.is_eeg is None else told.is_eeg
        )

    return list(map(described, signals))


def choose(subject: object, signals: Sequence[Signal], options: ReadOptions) -> Choice:
    """Settle which signals to read as EEG, by type, label, unit and waveform, and name them."""
    signals = as_described(signals, options)
    eeg = eeg_among(signals)
    kept = {each.position for each in eeg}
    if lost := [x.label for x in signals if electrodes.site(x.label) and x.position not in kept]:
        log.warning(f"Left out {listed(lost)} of {subject}: not EEG by type, label or unit")
    if options.described and (
        unlisted := [x.label for x in eeg if _key(x) not in options.described]
    ):
        log.warning(f"The table of channels beside {subject} does not list {listed(unlisted)}")
    if not eeg:
        raise MelodriveError(
            f"{subject} holds no EEG channel among: {listed([each.label for each in signals])}",
            "Choose another, or correct its labels",
        )
    tidied = zip(eeg, electrodes.tidy_together([each.label for each in eeg]), strict=True)
    names = distinct([printable(name) or f"ch{each.position + 1}" for each, name in tidied])
    plausible = by_waveform(subject, eeg, names, options)
    good = _without_bad(
        subject, [eeg[row] for row in plausible], [names[row] for row in plausible], options
    )
    offered = [plausible[at] for at in good]
    rows = [offered[at] for at in options.pick([names[row] for row in offered])]
    return Choice(
        [eeg[row].position for row in rows],
        tuple(names[row] for row in rows),
        tuple(options.unit or unit_of(eeg[row].unit) for row in rows),
    )


def by_waveform(
    subject: object, signals: Sequence[Signal], names: Sequence[str], options: ReadOptions
) -> list[int]:
    """Return the rows of the signals whose excerpts could be EEG, and warn of the others."""
    verdicts = _verdicts(signals, options)
    doubtful = {row for row, verdict in verdicts.items() if not verdict.is_certain}
    unsited = {row for row, name in enumerate(names) if not electrodes.site(name)}
    named = {electrodes.tidy(name).casefold() for name in options.channels}
    if len(verdicts) == len(signals):
        # The headset may not be on yet.
        spared = doubtful | (set(verdicts) - unsited)
    elif len(options.sites) == len(unsited - (set(verdicts) - doubtful)):
        # The user has counted them among the electrodes.
        spared = doubtful
    else:
        spared = {row for row in doubtful if names[row].casefold() in named}
    left_out = {row: verdicts[row] for row in sorted(verdicts) if row not in spared}
    reasons = "; ".join(
        f"{listed([names[row] for row in left_out if left_out[row] is why])} ({why.value})"
        for why in dict.fromkeys(left_out.values())
    )
    if len(left_out) == len(signals):
        raise MelodriveError(f"{subject} holds no EEG, only {reasons}", "Choose another")
    if left_out:
        can_be_named = not all(why.is_certain for why in left_out.values())
        advice = {"remedy": "If one is an electrode, name it in --channels"} if can_be_named else {}
        log.warning(f"Left out of {subject} as not EEG: {reasons}", **advice)
    return [row for row in range(len(signals)) if row not in left_out]


def _verdicts(signals: Sequence[Signal], options: ReadOptions) -> dict[int, NotEeg]:
    excerpts = {row: each.excerpt for row, each in enumerate(signals) if each.excerpt is not None}
    rows, verdicts = list(excerpts), {}
    for at, verdict in waveforms.judge(list(excerpts.values())).items():
        signal = signals[rows[at]]
        is_bad_electrode = _is_electrode(signal) and not verdict.is_certain
        is_in_larger_unit = (options.unit or unit_of(signal.unit)) in ("mV", "V")
        if not (
            signal.is_eeg or is_bad_electrode or (verdict is NotEeg.FAINT and is_in_larger_unit)
        ):
            verdicts[rows[at]] = verdict
    return verdicts


def _without_bad(
    subject: object, eeg: Sequence[Signal], names: Sequence[str], options: ReadOptions
) -> list[int]:
    """Channels marked as bad are read only by name, or if there are no others."""
    told = [options.described.get(_key(each)) for each in eeg]
    bad = [row for row, each in enumerate(told) if each and each.is_bad]
    if not bad or options.channels:
        return list(range(len(eeg)))
    if len(bad) == len(eeg):
        log.warning(f"Every EEG channel of {subject} is marked as bad")
        return bad
    log.warning(
        f"Left out {listed([names[row] for row in bad])} of {subject}: marked as bad",
        remedy="--channels reads any that it names",
    )
    return [row for row in range(len(eeg)) if row not in bad]


def listed(names: Sequence[str], most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return printable(", ".join(name.strip() for name in names[:most])) + more


def _key(signal: Signal) -> str:
    return signal.label.strip().casefold()


def _is_spare_input(label: str) -> bool:
    return bool(_SPARE_INPUT.fullmatch(label.strip())) and not electrodes.site(label)


def _is_electrode(signal: Signal) -> bool:
    return any(map(electrodes.site, [signal.label, *signal.label.split("-")]))
