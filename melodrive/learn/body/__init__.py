"""Signals of the body beside the EEG, and the study's analyses by brain area."""
