"""An earlier release, to measure beside today's code in the same run."""

import compileall
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from benchmarks.common import Figure

RELEASE = "524b645"


@dataclass(frozen=True)
class Contender:
    name: str
    #: For the environment, to choose its code.
    variables: dict[str, str]
    flags: tuple[str, ...] = ("--program", "relax")


@contextmanager
def contenders() -> Iterator[tuple[Contender, Contender]]:
    """Today's first."""
    with tempfile.TemporaryDirectory() as folder:
        files = subprocess.check_output(["git", "archive", RELEASE, "melodrive", "audio_assets"])
        subprocess.run(["tar", "--extract", "--directory", folder], input=files, check=True)
        # As an installation has it. Compiling would add to both time and memory.
        for package in ("melodrive", f"{folder}/melodrive"):
            compileall.compile_dir(package, quiet=1)
        yield Contender("now", {}), Contender(RELEASE, {"PYTHONPATH": folder})


def compared(what: str, now: float, then: float, unit: str) -> Iterator[Figure]:
    yield Figure(what, now, unit)
    yield Figure(f"  {RELEASE}", then, unit)
    if then:
        yield Figure("  ratio", now / then, "")
