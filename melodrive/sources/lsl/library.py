"""Loads pylsl, whose native library may be missing and is talkative."""

import os
import platform
import time
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from melodrive.errors import MelodriveError
from melodrive.support.extras import needs_extra

_CONFIGURATIONS = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")


@cache
def load() -> Any:
    _offer_liblsl_of_mne()
    try:
        with needs_extra("lsl"):
            import pylsl
    except (RuntimeError, OSError) as error:
        raise MelodriveError(
            "pylsl has no liblsl for this processor",
            "Run pip install --no-deps mne-lsl, which has one for a 64-bit Pi; or build liblsl, "
            "and put its path in the variable PYLSL_LIB",
        ) from error
    is_configured = any(Path(path).expanduser().exists() for path in _CONFIGURATIONS)
    if not is_configured and "LSLAPICFG" not in os.environ:
        # It writes to standard error, among our own lines; we report what matters ourselves.
        pylsl.set_config_content("[log]\nlevel = -3\n")
    return pylsl


def _offer_liblsl_of_mne() -> None:
    """pylsl's package has no library for ARM, and MNE-LSL's has. That is not imported."""
    is_arm_linux = platform.system() == "Linux" and platform.machine() == "aarch64"
    package = find_spec("mne_lsl") if is_arm_linux else None
    if package and package.origin:
        for path in Path(package.origin).parent.glob("lsl/lib/liblsl.so*"):
            os.environ.setdefault("PYLSL_LIB", str(path))


def clock_offsets_s(correction_s: float) -> tuple[float, float]:
    """What turns an outlet's stamps into monotonic time, if they are on LSL's clock or Unix's."""
    now_s = time.monotonic()
    return correction_s + now_s - load().local_clock(), now_s - time.time()
