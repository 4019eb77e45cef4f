"""What a column's or a signal's label says of it."""

import re

_NOT_EEG = re.compile(
    r"ecg|ekg|eog|emg|aux|acc|gyr|marker|event|status|trig|counter|index|annotation|^a2-a1$"
    r"|^eeg a2-a1$",
    re.IGNORECASE,
)
_UNITS = {"uv": "uV", "µv": "uV", "μv": "uV", "mv": "mV", "v": "V"}


def is_eeg(label: str) -> bool:
    return not _NOT_EEG.search(label.strip())


def unit_of(text: str) -> str | None:
    return _UNITS.get(text.strip().lower())
