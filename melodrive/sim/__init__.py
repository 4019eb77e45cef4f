"""Simulated headsets on Bumble, with faults and synthetic EEG."""
