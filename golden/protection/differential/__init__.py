"""The differential element."""
