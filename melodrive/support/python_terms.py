"""Remedies are written in flags. For the library's callers, this puts them in Python's terms."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from melodrive.errors import MelodriveError

#: Flags that are arguments of a function or of an origin. Every other is a key of Settings.
ARGUMENTS = {
    **{name: name for name in ("out", "audio", "sham", "unit", "variable", "sites", "faults")},
    "rate": "rate_hz",
    "board-port": "port",
    "board-address": "address",
    "board-option": "options",
}
_WHOLE_PHRASES = {
    "--force": "force=True",
    "--lsl": "LslStream(...)",
    "--mu-channels": "Settings(channels=...)",
    "--board-option KEY=VALUE": "options={KEY: VALUE}",
    "--board-option master_board=NAME": 'options={"master_board": NAME}',
}
# A whole command, such as "melodrive run --simulate", is meant for the terminal and stays.
_FLAG = re.compile(
    r"(?P<command>\b(?:melodrive [a-z]+|systemctl|pip install) --[^,;]*)"
    r"|(?<!\S)--(?P<flag>[a-z][a-z-]*)"
    r"(?: (?:(?P<placeholder>\w+=[A-Z]+|[A-Z]{2,}[.\w]*)|(?P<text>[num]?V|relax|deep|none))\b)?"
)


def reworded(text: str) -> str:
    """Turn "Pass --unit mV" into 'Pass unit="mV"'."""
    return _FLAG.sub(_in_python, text)


def _in_python(match: re.Match[str]) -> str:
    if match["command"] or match[0] in _WHOLE_PHRASES:
        return _WHOLE_PHRASES.get(match[0], match[0])
    value = f'"{match["text"]}"' if match["text"] else match["placeholder"] or ""
    if match["flag"] in ARGUMENTS:
        return f"{ARGUMENTS[match['flag']]}={value}"
    return f"Settings({match['flag'].replace('-', '_')}={value or '...'})"


@contextmanager
def in_python_terms() -> Iterator[None]:
    """Reword any failure in the block, which keeps its type and its traceback."""
    try:
        yield
    except MelodriveError as error:
        error.args = error.cause, error.remedy = reworded(error.cause), reworded(error.remedy)
        raise
