"""Whole-stack tests."""
