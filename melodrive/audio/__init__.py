"""Scenes, cues and the supervised child process in which pyo plays them."""
