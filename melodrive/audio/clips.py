"""Speech for the player: a shipped recording, someone's own file, or espeak-ng's reading."""

import hashlib
import os
import re
import subprocess
from pathlib import Path

from melodrive.audio.scene import assets_folder
from melodrive.audio.sounds import Making, Sound
from melodrive.audio.track import inspect_track
from melodrive.errors import MelodriveError

#: The recordings of the shipped phrases, which scripts/narrate.py makes.
RECORDINGS = assets_folder() / "voice"
_WORDS_A_MINUTE = 145


def recording_of(words: str) -> Path:
    """Where the recording of exactly these words is, if there is one."""
    opening = "-".join(re.findall("[a-z]+", words[:40].lower())[:5])
    return RECORDINGS / f"{opening}-{hashlib.sha256(words.encode()).hexdigest()[:8]}.ogg"


def read_aloud(words: str, path: Path) -> None:
    """Have espeak-ng write a WAV file of words that have no recording."""
    command = ["espeak-ng", "-v", "en", "-s", str(_WORDS_A_MINUTE), "-w", str(path), "--stdin"]
    try:
        subprocess.run(command, input=words.encode(), capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise MelodriveError(
            "A program's own words need espeak-ng, which did not run",
            'Run: sudo apt install espeak-ng; or give the block a recording, as sound = "file.ogg"',
        ) from error


def speech_in(path: Path) -> Sound:
    """A sound file of any rate, level and length, as a clip. The decoder levels it."""
    if not os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises if it may not look
        raise MelodriveError(f"There is no sound file {path}", "Check its name")
    return Sound(Making.SPEECH, inspect_track(path))
