"""JSON whose long arrays of numbers stay as text until they are asked for.

As Python floats, every channel would take four times the memory of those that are used.
"""

import json
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from melodrive.errors import MelodriveError
from melodrive.files.common.text_lines import open_text
from melodrive.inputs.limits import LONGEST_JSON_CHARACTERS
from melodrive.packets import Samples
from melodrive.support.documents import parse_shallow, parse_within_limits
from melodrive.support.progress import progress

_BLOCK_CHARACTERS = 1 << 20
# Strings are matched too, so that no bracket within one is taken for an array.
_STRING_OR_LONG_ARRAY = re.compile(r'"(?:[^"\\]++|\\.)*+"?|\[([^][{}"]{1000,}+)\]', re.DOTALL)
_SPAN = "\0span"


class LargeJson:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._text = _read_text(path)
        self.document: Any = parse_within_limits(
            partial(json.loads, object_hook=_with_spans),
            _STRING_OR_LONG_ARRAY.sub(_stand_in, self._text),
            path,
        )

    def length(self, array: slice | list[Any]) -> int:
        if isinstance(array, slice):
            return 1 + self._text.count(",", array.start, array.stop)
        return len(array)

    def fill(self, out: Samples, array: slice | list[Any]) -> Iterator[int]:
        """Fill the start of `out`, with NaN for null. Yield how many are done as it goes."""
        if not isinstance(array, slice):
            out[: len(array)] = np.array(array, float)
            return
        done, at = 0, array.start
        while at <= array.stop:
            comma = self._text.find(",", at + _BLOCK_CHARACTERS, array.stop)
            end = array.stop if comma < 0 else comma
            try:
                block = parse_shallow(json.loads, f"[{self._text[at:end]}]", self._path)
            except json.JSONDecodeError as error:
                raise json.JSONDecodeError(error.msg, self._text, at + error.pos - 1) from error
            out[done : done + len(block)] = np.array(block, float)
            done, at = done + len(block), end + 1
            yield done


def _stand_in(match: re.Match[str]) -> str:
    return match[0] if match.start(1) < 0 else json.dumps({_SPAN: match.span(1)})


def _with_spans(table: dict[str, Any]) -> slice | dict[str, Any]:
    return slice(*table[_SPAN]) if _SPAN in table else table


def _read_text(path: Path) -> str:
    text = ""
    with open_text(path) as file, progress(f"Reading {path}", path.stat().st_size) as report:
        while block := file.read(_BLOCK_CHARACTERS):
            text += block
            if max(len(text), path.stat().st_size) > LONGEST_JSON_CHARACTERS:
                raise MelodriveError(
                    f"{path} is too large: the limit is {LONGEST_JSON_CHARACTERS:,} characters",
                    "Split the recording, or save it as EDF",
                )
            report(len(text))
    # Editors of the DOS era end a file with Ctrl-Z.
    return text.rstrip("\0\x1a")
