"""Recordings saved as text."""

from melodrive.sources.text.reader import read_text

__all__ = ["read_text"]
