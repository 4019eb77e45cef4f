"""Recordings, as packets."""
