"""Drive the mixer by a sound card's clock or by the signal's."""

import ctypes
import math
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from queue import Empty, SimpleQueue

import pyo

from melodrive.audio.commands import Finish, SetVolume
from melodrive.audio.mixer import Mixer
from melodrive.audio.pipe import ParentPipe
from melodrive.audio.sounds import RATE_HZ
from melodrive.audio.wav import WavWriter
from melodrive.errors import MelodriveError

#: 20 ms: long enough to ride out the interpreter lock, and a whole number of them to a second.
BUFFER_FRAMES = 960
# Half as many wake-ups, for feedback that comes only once a second.
_LEISURELY_BUFFER_FRAMES = 1920
_IDLE_S = 0.25
# After each layer is refilled, so that a slow processor is never taken for long.
_REST_S = 0.03
# Below the sound server's and the kernel's own threads.
_SOUND_PRIORITY = 10
_FILLING_NICENESS = -10

#: What the sound's thread leaves to the thread that fills the rings.
Errands = SimpleQueue[bytes | Exception]


class NoOutputError(MelodriveError):
    """The wanted output is absent or will not open."""


@cache
def _hold_the_list_of_devices() -> None:
    """PortAudio numbers the devices anew each time that pyo starts it, and leaves out busy ones.

    An index could then come to mean a card's raw output, which no volume control reaches, or
    nothing at all, on which pyo crashes.
    """
    # In the order in which pyo's own calls find it: the system's, and then the copy in its wheel.
    for library in (None, pyo._pyo.__file__):
        with suppress(OSError, AttributeError):
            ctypes.CDLL(library).Pa_Initialize()
            return


def probe() -> dict[int, str]:
    """Name the outputs, by PortAudio's index."""
    _hold_the_list_of_devices()
    names, indices = pyo.pa_get_output_devices()
    return dict(zip(indices, names, strict=True))


def server_device() -> str:
    """The device that leads to the sound server. ALSA's default need not."""
    names = probe().values()
    return next((name for name in ("pulse", "pipewire") if name in names), "auto")


def play(pipe: ParentPipe, make_mixer: Callable[[], Mixer], device: str, *, prompt: bool) -> None:
    """Play in real time, obeying each command as it arrives."""
    # Booting with no device is a segmentation fault, so look first.
    outputs = probe()
    index = _choose(device, outputs)
    server = _server("portaudio", BUFFER_FRAMES if prompt else _LEISURELY_BUFFER_FRAMES)
    server.setOutputDevice(index)
    if not server.boot().getIsBooted():
        remedy = f"Close what is using it, or choose among: {', '.join(outputs.values())}"
        raise NoOutputError(f"Cannot open {outputs[index]!r} for 48 kHz stereo", remedy)
    mixer = make_mixer()
    errands: Errands = SimpleQueue()
    _give_back_freed_memory()
    server.start()
    _ask_for_priority()
    pipe.report(outputs=[outputs[index]])
    server.setCallback(partial(_before_each_block, pipe, mixer, errands))

    def obey(timeout_s: float = _REST_S) -> None:
        with suppress(Empty):
            errand = errands.get(timeout=timeout_s)
            if isinstance(errand, Exception):
                raise errand
            mixer.apply(pickle.loads(errand), server.getCurrentTimeInSamples())

    while mixer.advance(server.getCurrentTimeInSamples(), obey):
        obey(_IDLE_S)
        pipe.check_parent()


@cache
def _keep_thread_state() -> None:
    """Python would else make this thread a new state, and map it a new stack, for every block."""
    ctypes.pythonapi.PyGILState_Ensure()


def _before_each_block(pipe: ParentPipe, mixer: Mixer, errands: Errands) -> None:
    """Runs in the sound's own thread, so the parent hears a beat just as long as the sound goes on.

    When its device goes away PortAudio says nothing, but stops calling. A volume is set here,
    which is as soon as it could be heard and wakes nobody. The rest may be slow, and is passed on.
    """
    try:
        _keep_thread_state()
        pipe.beat()
        for command in pipe.receive():
            if isinstance(command, bytes):
                errands.put(command)
            else:
                mixer.set_volume(command[1], command[2])
    # pyo has nowhere to raise it.
    except Exception as error:
        errands.put(error)


def render(pipe: ParentPipe, make_mixer: Callable[[], Mixer], path: Path) -> None:
    """Write a WAV file, obeying each command at the block nearest to its time."""
    server = _server("manual", BUFFER_FRAMES).boot()
    mixer = make_mixer()
    wav = WavWriter(path)
    server.start()
    pipe.report(outputs=[str(path)])
    memory = (ctypes.c_float * (2 * BUFFER_FRAMES)).from_address(int(server.getOutputAddr(), 16))
    buffer = memoryview(memory).cast("B").cast("f")
    played = 0

    def render_until(frame: float) -> None:
        nonlocal played
        while played + BUFFER_FRAMES / 2 < frame and mixer.advance(played):
            server.process()
            played += BUFFER_FRAMES
            wav.add(buffer)
            pipe.beat()

    while True:
        for received in pipe.receive():
            command = (
                pickle.loads(received) if isinstance(received, bytes) else SetVolume(*received)
            )
            render_until(command.t * RATE_HZ)
            mixer.apply(command, played)
            if isinstance(command, Finish):
                render_until(math.inf)
                wav.flush()
                return
        wav.flush()
        pipe.beat()
        pipe.wait(_IDLE_S)


def _give_back_freed_memory() -> None:
    """Probing for devices leaves megabytes of it with glibc."""
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)


def _ask_for_priority() -> None:
    """Real time is for the sound's threads alone.

    This one works for long stretches when a slow machine loads a scene, which a system may forbid
    a real-time thread (RLIMIT_RTTIME).
    """
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, 0, _FILLING_NICENESS)
    with suppress(OSError):
        for thread in (int(each.name) for each in Path("/proc/self/task").iterdir()):
            if thread != os.getpid() and os.sched_getscheduler(thread) == os.SCHED_OTHER:
                os.sched_setscheduler(thread, os.SCHED_RR, os.sched_param(_SOUND_PRIORITY))


def _server(audio: str, block_frames: int) -> pyo.Server:
    # A Pi has no input, which pyo would otherwise insist on.
    server = pyo.Server(sr=RATE_HZ, nchnls=2, buffersize=block_frames, duplex=0, audio=audio)
    server.deactivateMidi()
    return server


def _choose(device: str, outputs: dict[int, str]) -> int:
    if device == "auto" and outputs:
        default: int = pyo.pa_get_default_output()
        return default if default in outputs else min(outputs)
    matches = [index for index, name in outputs.items() if device.lower() in name.lower()]
    if matches:
        # The shortest is the closest: "default" should not choose "sysdefault".
        return min(matches, key=lambda index: len(outputs[index]))
    cause = "There is no sound output" + ("" if device == "auto" else f" named {device!r}")
    choices = f"Choose one of: {', '.join(outputs.values())}" if outputs else "Connect a sound card"
    raise NoOutputError(cause, f"{choices}, or give a path that ends in .wav")
