"""The outputs of PipeWire or PulseAudio, which call them sinks. pactl speaks to both."""

import asyncio
import math
import os
import re
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from melodrive.errors import MelodriveError

#: Puts the shipped scenes near -38 dBFS: about 72 dB SPL from 1 V into earphones of 110 dB/V.
COMFORTABLE_DB = -12.0
#: Above the -24 dB at which WirePlumber starts an output that it has not met before.
QUIET_DB = -20.0
#: ALSA's names for whichever sink the server prefers, and ours.
DEFAULT_NAMES = ("auto", "default", "pulse", "pipewire")

# Both servers make a sink of this name, the "Dummy Output", while they have no other.
_DUMMY = "auto_null"
# A volume is the cube root of the gain, and this is 0 dB (pulse/volume.h).
_FULL_VOLUME = 65536
_TIMEOUT_S = 5.0
_CHECK_SERVER = "See that PipeWire runs: systemctl --user status pipewire-pulse wireplumber"


class SoundServerError(MelodriveError):
    """PipeWire or PulseAudio could not be asked, or refused."""


@dataclass(frozen=True, slots=True)
class AudioOutput:
    #: Stays the same from day to day, so it is the one to store as the setting `audio`.
    name: str
    #: For people. A Bluetooth speaker chooses its own.
    description: str
    #: Of the loudest channel; minus infinity at 0%.
    level_db: float
    is_muted: bool
    is_default: bool
    #: The server's number for it, which is new each time it is plugged in.
    serial: int

    @property
    def percent(self) -> int:
        """The level as a desktop's slider shows it."""
        return percent_of(self.level_db)

    @property
    def fault(self) -> str | None:
        """Why music on it would hardly be heard, if that is so."""
        if self.is_muted:
            return f"{self.description} is muted"
        if self.level_db < QUIET_DB:
            return f"{self.description} is very quiet, at {self.percent}%"
        return None


def percent_of(level_db: float) -> int:
    return round(100 * 10 ** (level_db / 60))


async def list_sinks() -> list[AudioOutput]:
    """The real outputs. With none, whatever is played goes to the dummy output."""
    # Not --format=json, which loses every description that is not ASCII.
    listing = await _run("pactl", "list", "sinks")
    default = (await _run("pactl", "get-default-sink")).strip()
    sinks = (
        _parse(entry, default) for entry in re.split(r"^Sink #(?=\d+$)", listing, flags=re.M)[1:]
    )
    return [sink for sink in sinks if sink.name != _DUMMY]


def find_sink(
    sinks: Sequence[AudioOutput], wanted: str, *, in_part: bool = True
) -> AudioOutput | None:
    """The sink that a value of `audio` means: by its name or description, in any case."""
    wanted = wanted.casefold()
    if wanted in DEFAULT_NAMES:
        return next((sink for sink in sinks if sink.is_default), None)
    names = [(text.casefold(), sink) for sink in sinks for text in (sink.name, sink.description)]
    matches = [each for each in names if (wanted in each[0] if in_part else wanted == each[0])]
    # The shortest is the closest.
    return min(matches, key=lambda each: len(each[0]))[1] if matches else None


async def make_comfortable(sink: AudioOutput) -> None:
    """Raise or lower a sink to the comfortable level, and unmute it. The server remembers."""
    volume = round(_FULL_VOLUME * 10 ** (COMFORTABLE_DB / 60))
    # The level first, in case it was muted at full blast.
    await _run("pactl", "set-sink-volume", sink.name, str(volume))
    await _run("pactl", "set-sink-mute", sink.name, "0")


async def start_new_sinks_comfortable() -> Path:
    """Have WirePlumber, from its next start, give the comfortable level to each new output.

    It keeps the level of any that it has met, so no choice of the owner's is undone and
    nothing grows louder in mid-session. Return the file that says so.
    """
    gain = f"{10 ** (COMFORTABLE_DB / 20):.3f}"
    if re.search(r"\b0\.4\.\d", await _run("wireplumber", "--version")):
        name = "main.lua.d/80-melodrive-level.lua"
        text = f'device_defaults.properties["default-volume"] = {gain}\n'
    else:
        name = "wireplumber.conf.d/80-melodrive-level.conf"
        text = f"wireplumber.settings = {{ device.routes.default-sink-volume = {gain} }}\n"
    path = Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config", "wireplumber", name)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        await asyncio.to_thread(path.write_text, text)
    except OSError as error:
        cause = f"Cannot write {path}: {error.strerror}"
        raise MelodriveError(cause, "Make its folder one of your own") from error
    return path


def _parse(entry: str, default: str) -> AudioOutput:
    def field(label: str) -> str:
        found = re.search(rf"^\t{label}: (.*)", entry, re.M)
        return found[1] if found else ""

    name = field("Name")
    volume = max(map(int, re.findall(r": (\d+) /", field("Volume"))), default=_FULL_VOLUME)
    return AudioOutput(
        name=name,
        description=field("Description") or name,
        level_db=60 * math.log10(volume / _FULL_VOLUME) if volume else -math.inf,
        is_muted=field("Mute") == "yes",
        is_default=name == default,
        serial=int(entry.partition("\n")[0]),
    )


async def _run(program: str, *arguments: str) -> str:
    # A thread, because asyncio complains on standard error of a child that is cancelled as it ends.
    try:
        reply = await asyncio.to_thread(
            subprocess.run,
            [program, *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_TIMEOUT_S,
            # Its labels are translated otherwise.
            env=os.environ | {"LC_ALL": "C.UTF-8", "LANGUAGE": "C"},
        )
    except OSError as error:
        package = "pulseaudio-utils" if program == "pactl" else program
        cause = f"Cannot run {program}: {error.strerror}"
        raise SoundServerError(cause, f"Run: sudo apt install {package}") from error
    except subprocess.TimeoutExpired as error:
        raise SoundServerError("The sound server does not answer", _CHECK_SERVER) from error
    if reply.returncode:
        reason = reply.stderr.decode(errors="replace").strip().partition("\n")[0]
        raise SoundServerError(f"{program} failed ({reason})", _CHECK_SERVER)
    return reply.stdout.decode(errors="replace")
