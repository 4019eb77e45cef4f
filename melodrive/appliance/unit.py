"""The text of the systemd unit.

It is a user unit because PipeWire, and with it all Bluetooth audio, lives in the user's own
service manager. BlueZ is on the system bus, which either kind of unit can reach.
"""

from collections.abc import Mapping
from pathlib import Path

from melodrive.errors import MelodriveError

# With these the service finds the same settings and sessions as the shell that installed it.
_INHERITED = ("XDG_CONFIG_HOME", "XDG_DATA_HOME")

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

UMask=0077
NoNewPrivileges=yes
# A user's manager needs this for all that follows.
PrivateUsers=yes
CapabilityBoundingSet=
PrivateTmp=yes
ProtectSystem=strict
ProtectHome=read-only
ReadWritePaths={data} %t
ProtectHostname=yes
ProtectKernelLogs=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
LockPersonality=yes
RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6
RestrictNamespaces=yes
RestrictSUIDSGID=yes
SystemCallArchitectures=native
SystemCallFilter=@system-service
SystemCallErrorNumber=EPERM

[Install]
WantedBy=default.target
"""


def unit_text(python: Path, data: Path, environment: Mapping[str, str]) -> str:
    inherited = (f"{name}={environment[name]}" for name in _INHERITED if environment.get(name))
    return _TEMPLATE.format(
        # The colon keeps a $ from being expanded.
        python=_quoted(str(python), prefix=":"),
        # With the dash, sessions still play, unrecorded, if the folder has been removed.
        data=_quoted(str(data), prefix="-"),
        environment="".join(f"Environment={_quoted(each)}\n" for each in inherited),
    )


def _quoted(word: str, prefix: str = "") -> str:
    if not word.isprintable() or any(character in word for character in "\"'\\"):
        raise MelodriveError(
            f"systemd cannot use {word!r}",
            "Choose a path without quotes, backslashes or control characters",
        )
    return f'"{prefix}{word.replace("%", "%%")}"'
