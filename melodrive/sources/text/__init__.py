"""Recordings saved as text."""
