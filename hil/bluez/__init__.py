"""The rig with a real kernel and a real bluetoothd."""
