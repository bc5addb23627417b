"""The pilot element."""
