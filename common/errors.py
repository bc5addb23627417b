"""The failures that a command reports in one line."""

__all__ = ["CheckError", "InputError", "MissingToolError"]


class InputError(ValueError):
    """A file, flag or value cannot be used. Commands exit with 2."""


class MissingToolError(InputError):
    """A tool or optional package is absent. The message says what to install."""


class CheckError(RuntimeError):
    """The job ran and a check failed, such as a mismatch or timing. Commands exit with 1."""
