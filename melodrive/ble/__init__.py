"""The Bluetooth link: discovery, pairing, supervision and the sample clock."""
