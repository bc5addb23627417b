"""The backward-wave element."""
