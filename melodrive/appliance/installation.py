"""The systemd unit, put in place and taken away whether or not systemd is running.

It is a user unit because PipeWire, and with it all Bluetooth audio, lives in the user's own
service manager. BlueZ is on the system bus, which either kind of unit can reach.
"""

import getpass
import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

import platformdirs

from melodrive.audio.process import cache_path
from melodrive.errors import MelodriveError
from melodrive.storage.folder import data_path
from melodrive.support.disk import make_private

# With these the service finds the same settings and sessions as the shell that installed it.
_INHERITED = ("XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_CACHE_HOME")

_TEMPLATE = """\
# Written by `melodrive service install`. To change it: systemctl --user edit melodrive
[Unit]
Description=melodrive relaxation trainer
Wants=pipewire.service wireplumber.service
After=pipewire.service wireplumber.service
StartLimitIntervalSec=0

[Service]
Type=notify
ExecStart={python} -P -m melodrive service run
{environment}SyslogIdentifier=melodrive
Restart=always
RestartSec=5
TimeoutStartSec=180
WatchdogSec=60
TimeoutStopSec=30
# SIGTERM goes to the main process alone, which then fades the music out.
KillMode=mixed
# For the audio process, if this user may have it.
LimitRTPRIO=10

UMask=0077
NoNewPrivileges=yes
# A user's manager needs this for all that follows.
PrivateUsers=yes
CapabilityBoundingSet=
PrivateTmp=yes
ProtectSystem=strict
ProtectHome=read-only
ReadWritePaths={data} {cache} %t
ProtectHostname=yes
ProtectKernelLogs=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
LockPersonality=yes
RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6 AF_BLUETOOTH
RestrictNamespaces=yes
RestrictSUIDSGID=yes
SystemCallArchitectures=native
SystemCallFilter=@system-service
SystemCallErrorNumber=EPERM

[Install]
WantedBy=default.target
"""


def unit_text(python: Path, data: Path, cache: Path, environment: Mapping[str, str]) -> str:
    inherited = (f"{name}={environment[name]}" for name in _INHERITED if environment.get(name))
    return _TEMPLATE.format(
        # The colon keeps a $ from being expanded.
        python=_quoted(str(python), prefix=":"),
        # With the dash, sessions still play, unrecorded, if the folder has been removed.
        data=_quoted(str(data), prefix="-"),
        cache=_quoted(str(cache), prefix="-"),
        environment="".join(f"Environment={_quoted(each)}\n" for each in inherited),
    )


def _quoted(word: str, prefix: str = "") -> str:
    if not word.isprintable() or any(character in word for character in "\"'\\"):
        raise MelodriveError(
            f"systemd cannot use {word!r}",
            "Choose a path without quotes, backslashes or control characters",
        )
    return f'"{prefix}{word.replace("%", "%%")}"'


UNIT = "melodrive.service"
SEE_THE_LOG = "See why: journalctl --user-unit melodrive"
LINGER = "Run: sudo loginctl enable-linger $USER"
_LINGERING_USERS = Path("/var/lib/systemd/linger")


def unit_path() -> Path:
    return platformdirs.user_config_path("systemd") / "user" / UNIT


def our_unit_text() -> str:
    # Not resolved: a virtual environment's python is a link, and only the link knows of it.
    return unit_text(Path(sys.executable), data_path(), cache_path().parent, os.environ)


def install() -> bool:
    """Write and enable the unit; say whether it could be started as well."""
    if sys.platform != "linux":
        raise MelodriveError("The service needs Linux and systemd", "Use melodrive run")
    text, link = our_unit_text(), _link_path()
    try:
        # The service itself may write inside these folders only.
        make_private(data_path())
        make_private(cache_path().parent)
        link.parent.mkdir(parents=True, exist_ok=True)
        draft = unit_path().with_suffix(".new")
        draft.write_text(text, "utf-8")
        draft.replace(unit_path())
        # This link is all that `systemctl enable` makes.
        link.unlink(missing_ok=True)
        link.symlink_to(unit_path())
    except OSError as error:
        raise _file_error(error) from error
    if running := _manager_is_running():
        _must("daemon-reload")
        _must("restart", UNIT)
    return running


def remove() -> bool:
    """Stop and delete the unit; say whether there was one. Sessions and settings stay."""
    was_installed = unit_path().exists()
    if was_installed and _manager_is_running():
        _must("stop", UNIT)
    try:
        _link_path().unlink(missing_ok=True)
        unit_path().unlink(missing_ok=True)
    except OSError as error:
        raise _file_error(error) from error
    if was_installed and _manager_is_running():
        _must("daemon-reload")
    return was_installed


def is_active() -> bool:
    return _manager_is_running() and _systemctl("is-active", UNIT).returncode == 0


def user_lingers() -> bool:
    """Whether this user's services run from boot, with nobody logged in."""
    return (_LINGERING_USERS / getpass.getuser()).exists()


def _link_path() -> Path:
    return unit_path().parent / "default.target.wants" / UNIT


def _manager_is_running() -> bool:
    runtime = os.environ.get("XDG_RUNTIME_DIR")
    return runtime is not None and os.access(Path(runtime, "systemd", "private"), os.F_OK)


def _systemctl(*arguments: str) -> subprocess.CompletedProcess[str]:
    command = ["systemctl", "--user", *arguments]
    try:
        return subprocess.run(command, capture_output=True, text=True, check=False)
    except OSError as error:
        raise MelodriveError(f"Cannot run systemctl: {error.strerror}", "Check PATH") from error


def _must(*arguments: str) -> None:
    if (result := _systemctl(*arguments)).returncode:
        reason = result.stderr.strip().partition("\n")[0].rstrip(".")
        raise MelodriveError(f"systemctl {' '.join(arguments)} failed: {reason}", SEE_THE_LOG)


def _file_error(error: OSError) -> MelodriveError:
    cause = f"Cannot write {error.filename or unit_path()}: {error.strerror}"
    return MelodriveError(cause, "Check its owner and the free space")
