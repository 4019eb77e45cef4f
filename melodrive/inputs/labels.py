"""What a column's or a signal's label says of it."""

import re

# Unmistakable wherever they stand, as in "HEOG" or "rawecg".
_STEMS = (
    "ecg|ekg|eog|emg|aux|accel|gyr|magnet|marker|event|ereignis|status|trig|count|z(?:ä|ae)hler"
    "|index|annotation|stamp|batt|ppg|gsr|head ?band|heart|imped|quality|beschleunigung"
)
_WORDS = (
    # Clocks and counters
    r"time\w*|date\w*|zeit\w*|uhrzeit|datum|ts|clock|elapsed|sec(?:ond)?s?|millis\w*|ms",
    r"samples?|sample(?:n[ou]\w*|id)|packe?t\w*|package\w*|seq\w*|frames?|rows?|idx|cnt|ctr|id|nr",
    "unnamed|number|epoch|trial|subject|session|sampling|s?rate|fs",
    # Events
    r"trg|sti|stim\w*|mrk|marks?|labels?|class|elements|segments?|segmente|comments?|notes?",
    "condition|state",
    # Other sensors
    r"acc\w*|[agm][xyz]|mag|imu|motion|temp\w*|resp\w*|rsp|bvp|eda|sc|hrv?|bpm|pulse?|plet\w*|spo",
    r"optics?|analog|digital|other|not used|unused|misc|rssi|drl",
    # What sleep laboratories and clinics record beside the EEG
    r"dc|[lr]oc|luc|rlc|eyes?|[lr]?legs?|tib\w*|chin|(?:air|c|n)?flow|snor\w*|nasal|cannula|cpap",
    r"therm\w*|thor\w*|chest|abd\w*|effort|position|pressure|erg|s[ap] ?o|(?:et)?co|photic",
    "ibi|bursts|suppr",
    # Figures worked out from EEG
    "delta|theta|alpha|beta|gamma|smr|pow|power|hsi|cq|mellow|concentration|attention|meditation",
    r"interpol\w*|validation|eq|mot|pm",
)
_NOT_EEG = re.compile(rf"{_STEMS}|\b(?:{'|'.join(_WORDS)})\b")
_OTHER_SIGNAL = re.compile(
    # One ear against the other, the eyes as the AASM names them, and a blanked channel.
    r"(eeg[\s_:-]*)?[ame][12]\s*-\s*[am][12]|[-.]+\d*"
    # Nihon Kohden's reference levels, and Emotiv's facial expressions and mental commands.
    r"|(pol )?\$\w+|(fe|mc)\..*",
    re.IGNORECASE,
)
# A micro sign that was written in one code page and read in another is any one to three signs.
_MICROVOLTS = re.compile(r"([^\0-\x7f]{1,3}|\?{1,2}|u|mu|mc|mi[ck]ro)[ -]?v(olts?)?|мкв")
_WORD_BREAK = re.compile(r"[\W\d_]+|(?<=[a-z])(?=[A-Z])")
_TIME = re.compile(
    r"\b(time(?!s? ?zone)\w*|\w*stamps?|date ?time|\w*zeit|zeit\w*|elapsed|clock|ts)\b"
)
_BARE_TIME = re.compile(r"t|ts|date|datum|secs?|seconds?|sekunden|ms|milli\w*")
_COUNTER = re.compile(
    r"(eeg )?((sample|packet|package) ?(index|number|num|no|nr|id|count|counter)?"
    r"|samples|counter|count|index|idx|zähler)"
)
_MARKER = re.compile(r"marker|event|ereignis|trig|annotation|\b(trg|stim\w*|elements|label)\b")
_UNITS = {
    **dict.fromkeys(("uv", "µv", "μv", "microvolt", "microvolts", "mikrovolt"), "uV"),
    **dict.fromkeys(("nv", "nanovolt", "nanovolts"), "nV"),
    **dict.fromkeys(("mv", "millivolt", "millivolts"), "mV"),
    **dict.fromkeys(("v", "volt", "volts"), "V"),
}
_SECONDS_PER_UNIT = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "µs", "μs", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
}
_OTHER_UNITS = ("counts", "adc", "lsb", "a.u.", "au", "bits")
_FULL_WIDTH_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_LAST_PART = re.compile(r"[(\[]([^()\[\]]*)[)\]]$|[\s_/]([^\s_/]+)$")


def is_eeg(label: str) -> bool:
    name = split_unit(label)[0]
    return not (_NOT_EEG.search(_words(name)) or _OTHER_SIGNAL.fullmatch(name) or is_time(name))


def is_time(label: str) -> bool:
    return bool(_TIME.search(_words(label)) or _BARE_TIME.fullmatch(split_unit(label)[0].lower()))


def is_counter(label: str) -> bool:
    return bool(_COUNTER.fullmatch(_words(label)))


def is_marker(label: str) -> bool:
    return bool(_MARKER.search(_words(label)))


def is_unit(text: str) -> bool:
    bare = _bare(text)
    return bare in _UNITS or bare in _SECONDS_PER_UNIT or bare in _OTHER_UNITS


def unit_of(text: str) -> str | None:
    bare = _bare(text)
    return _UNITS.get(bare) or ("uV" if _MICROVOLTS.fullmatch(bare) else None)


def seconds_per_unit(label: str) -> float | None:
    """Find the unit of time in a label such as 'Time (ms)'."""
    units = (_SECONDS_PER_UNIT.get(word) for word in _words(label).split())
    return next(filter(None, units), None)


def split_unit(label: str) -> tuple[str, str]:
    """Split 'P3 (mV)' into its name and its unit, which is empty if there is none."""
    label = label.strip()
    if (last := _LAST_PART.search(label.translate(_FULL_WIDTH_BRACKETS))) and is_unit(
        unit := last[1] or last[2] or ""
    ):
        return label[: last.start()].strip(" _/") or label, unit
    return label, ""


def _words(label: str) -> str:
    return _WORD_BREAK.sub(" ", label).strip().lower()


def _bare(unit: str) -> str:
    return unit.strip(" \t\0()[]").lower()
