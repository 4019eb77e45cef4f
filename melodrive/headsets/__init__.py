"""One I/O-free codec for each device: GATT table, commands, bytes and samples."""
