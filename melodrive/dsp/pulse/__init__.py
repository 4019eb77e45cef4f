"""Heartbeats from an optical pulse wave, found as the wave comes."""
