"""Running unattended: the systemd service and the machine's checks."""
