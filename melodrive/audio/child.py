"""The audio process. It loads, and then serves one request from melodrive.audio.process."""

import ctypes
import importlib
import os
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

from melodrive.audio.cache import Cache
from melodrive.audio.commands import Request
from melodrive.audio.pipe import ParentPipe
from melodrive.audio.supply import Supply
from melodrive.errors import MelodriveError
from melodrive.support.extras import import_without

# The copies in pyo's wheel find no PulseAudio and abort when a sink goes away.
# Loading the system's first makes pyo use them. Each is listed with its Debian package.
_SYSTEM_LIBRARIES = {
    "libasound.so.2": "libasound2-plugins",
    "libsndfile.so.1": "libsndfile1",
    "libportaudio.so.2": "libportaudio2",
}


def _load_pyo(*, for_device: bool) -> None:
    for library, package in _SYSTEM_LIBRARIES.items():
        try:
            ctypes.CDLL(library, ctypes.RTLD_GLOBAL)
        except OSError as error:
            if for_device and sys.platform == "linux":
                cause = f"Sound needs {library}, which is missing"
                raise MelodriveError(cause, f"Run: sudo apt install {package}") from error
    try:
        # pyo imports Tk for windows that we never open; refusing it saves 4 MB.
        import_without("pyo", "tkinter")
    except ImportError as error:
        remedy = "Run: pip install pyo; sudo apt install libportaudio2 libportmidi0 liblo7"
        raise MelodriveError(f"Cannot load pyo ({error})", remedy) from error


def _load_ahead() -> None:
    """Whether a missing library matters depends on the request, so that is reported later."""
    with suppress(MelodriveError):
        _load_pyo(for_device=False)
        importlib.import_module("melodrive.audio.outputs")


def _serve(pipe: ParentPipe, request: Request) -> None:
    if request.sink:
        # Read by ALSA's plug-ins for PulseAudio and for PipeWire.
        os.environ["PULSE_SINK"] = os.environ["PIPEWIRE_NODE"] = request.sink
    _load_pyo(for_device=not request.wav)
    from melodrive.audio import outputs
    from melodrive.audio.mixer import Mixer

    supply = Supply(Cache(request.cache))
    make_mixer = partial(Mixer, request.scene, supply, request.max_level, request.seed)
    try:
        if request.wav:
            outputs.render(pipe, partial(make_mixer, may_wait=True), Path(request.wav))
        elif request.device:
            device = outputs.server_device() if request.sink else request.device
            outputs.play(pipe, partial(make_mixer, may_wait=False), device, prompt=request.prompt)
        else:
            pipe.report(outputs=list(outputs.probe().values()))
    except outputs.NoOutputError as error:
        pipe.report(cause=error.cause, remedy=error.remedy, kind="OutputError")
        return
    finally:
        supply.close()
    pipe.report(finished=True)


def main() -> None:
    """Serve the request, and give the parent the cause of any failure."""
    pipe = ParentPipe()
    with suppress(BrokenPipeError):
        try:
            _load_ahead()
            pipe.report(loaded=True)
            _serve(pipe, pipe.request())
        except MelodriveError as error:
            pipe.report(cause=error.cause, remedy=error.remedy, kind=type(error).__name__)
        except BrokenPipeError:
            raise
        except Exception as error:
            cause = f"The audio process failed with {error!r}"
            pipe.report(cause=cause, remedy="Please report this as a bug", kind=None)
    # PortAudio's orderly shutdown can hang on a device that has gone.
    os._exit(0)


if __name__ == "__main__":
    main()
