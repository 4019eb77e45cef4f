"""This machine's own Bluetooth."""

import sys

from melodrive.ble.radio import Radio


def system_radio(adapter: str | None) -> Radio:
    if sys.platform == "linux":
        from melodrive.ble.bluez import BlueZRadio

        return BlueZRadio(adapter)
    return Radio()
