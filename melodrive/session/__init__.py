"""The actor chain: messages, grading, phases and feedback."""
