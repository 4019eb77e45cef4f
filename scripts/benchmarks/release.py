"""An earlier release's code, to be measured in the same run as today's."""

import os
import subprocess
import sys

from benchmarks.stage import BUILD

RELEASE = os.environ.get("MELODRIVE_BENCH_RELEASE", "2ab7dd0")


def release_environment() -> dict[str, str]:
    """With these variables, `melodrive` and its children are that release's."""
    folder = BUILD / RELEASE
    if not folder.exists():
        command = ["git", "archive", RELEASE, "melodrive", "audio_assets"]
        archive = subprocess.run(command, capture_output=True, check=True).stdout
        folder.mkdir(parents=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
    return {"PYTHONPATH": str(folder)}
