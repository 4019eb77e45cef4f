"""Learning to tell a person's meditation from a mental task."""
