import ast
import re
from pathlib import Path

import pytest

import melodrive
from melodrive.settings import KEYS
from melodrive.support.python_terms import reworded

PACKAGE = Path(melodrive.__file__).parent
# Whose messages can reach a caller of the library.
ROOMS = ("inputs", "files", "session", "indices", "storage", "sources", "ble", "engine")
OF_COMMANDS_ALONE = ("bids/writing.py", "engine/guided.py")


@pytest.mark.parametrize(
    ("text", "in_python"),
    [
        ("Pass --unit mV, or name another", 'Pass unit="mV", or name another'),
        ("or try --program relax, which waits", 'or try Settings(program="relax"), which waits'),
        ("replace it with --force", "replace it with force=True"),
        ("try one out with melodrive run --simulate", "try one out with melodrive run --simulate"),
        ("Cannot read a--b.csv", "Cannot read a--b.csv"),
    ],
)
def test_a_flag_becomes_what_a_program_would_write(text, in_python):
    assert reworded(text) == in_python


def test_no_flag_is_taken_for_a_setting_that_does_not_exist():
    paths = [path for room in ROOMS for path in (PACKAGE / room).rglob("*.py")]
    texts = [
        node.value
        for path in paths
        if not str(path).endswith(OF_COMMANDS_ALONE)
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    named = set(re.findall(r"Settings\((\w+)=", " ".join(map(reworded, texts))))
    assert {"channels", "notch"} <= named <= set(KEYS)
