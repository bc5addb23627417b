"""Arithmetic that knows nothing of a relay."""
