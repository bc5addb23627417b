"""Messages on standard error."""

import sys

__all__ = ["one_line", "warn"]


def one_line(text: str) -> str:
    """Text with its line breaks and terminal controls made visible."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def warn(message: str) -> None:
    """Say something that the user should know, without stopping."""
    print(f"dcrelay: warning: {one_line(message)}", file=sys.stderr)
