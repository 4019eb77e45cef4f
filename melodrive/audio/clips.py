"""Short WAV files for the audio process to play: speech, and a sound that paces the breath."""

import hashlib
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import soundfile

from melodrive.audio.decoding import RATE_HZ, once
from melodrive.audio.loudness import Sound, at_signal_level
from melodrive.audio.scene import assets_folder
from melodrive.audio.track import inspect_track
from melodrive.errors import MelodriveError

#: The recordings of the shipped phrases, which scripts/narrate.py makes.
RECORDINGS = assets_folder() / "voice"
_WORDS_A_MINUTE = 145
# A clip is levelled in memory, of which a Pi has little.
_LONGEST_SOUND_S = 600
# From D up to A and back, in the key of the cues.
_BREATH_LOW_HZ, _BREATH_HIGH_HZ = 293.66, 440.0
_ONSET_S = 0.08


def recording_of(words: str) -> Path:
    """Where the recording of exactly these words is, if there is one."""
    opening = "-".join(re.findall("[a-z]+", words[:40].lower())[:5])
    return RECORDINGS / f"{opening}-{hashlib.sha256(words.encode()).hexdigest()[:8]}.ogg"


def speak(words: str, path: Path) -> None:
    """Make a clip from the recording of these words, or else with espeak-ng."""
    if (recording := recording_of(words)).is_file():
        convert(recording, path)
        return
    command = ["espeak-ng", "-v", "en", "-s", str(_WORDS_A_MINUTE), "-w", str(path), "--stdin"]
    try:
        subprocess.run(command, input=words.encode(), capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise MelodriveError(
            "A program's own words need espeak-ng, which did not run",
            'Run: sudo apt install espeak-ng; or give the block a recording, as sound = "file.ogg"',
        ) from error
    _write(path, *soundfile.read(path))


def convert(sound: Path, path: Path) -> None:
    """Make a clip from a sound file of any rate and level."""
    if not os.path.isfile(sound):  # noqa: PTH113 - Path.is_file raises if it may not look
        raise MelodriveError(f"There is no sound file {sound}", "Check its name in the program")
    track = inspect_track(sound)
    seconds = track.frames / track.rate_hz
    if seconds > _LONGEST_SOUND_S:
        raise MelodriveError(
            f"{sound} is longer than {_LONGEST_SOUND_S // 60} minutes",
            "Divide it among several speech blocks",
        )
    _write(path, once(track).read(round(seconds * RATE_HZ)).mean(axis=1), RATE_HZ)


def keep_silent(path: Path) -> None:
    """Make a clip with nothing to hear."""
    soundfile.write(path, np.zeros(RATE_HZ), RATE_HZ)


def pace_breath(in_s: float, out_s: float, path: Path) -> None:
    """A tone that swells and rises for the breath in, and sinks and fades for the breath out."""
    time_s = np.arange(round((in_s + out_s) * RATE_HZ)) / RATE_HZ
    fullness = (1 - np.cos(np.pi * np.interp(time_s, (0, in_s, in_s + out_s), (0, 1, 2)))) / 2
    pitch_hz = _BREATH_LOW_HZ * (_BREATH_HIGH_HZ / _BREATH_LOW_HZ) ** fullness
    angle = 2 * np.pi * np.cumsum(pitch_hz) / RATE_HZ
    tone = 0.8 * np.sin(angle) + 0.2 * np.sin(2 * angle)
    _write(path, np.sqrt(fullness) * tone, RATE_HZ)


def _write(path: Path, mono: Sound, rate_hz: int) -> None:
    onset = mono[np.argmax(mono != 0) :][: round(_ONSET_S * rate_hz)]
    onset *= np.sin(np.arange(1, len(onset) + 1) / (_ONSET_S * rate_hz) * np.pi / 2) ** 2
    soundfile.write(path, at_signal_level(mono, rate_hz), rate_hz)


def length_s(path: Path) -> float:
    return float(soundfile.info(path).duration)
