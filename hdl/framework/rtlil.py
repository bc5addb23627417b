"""A design as RTLIL, the text that every simulator and synthesis run starts from."""

from typing import Any

from amaranth.back import rtlil  # pyright: ignore[reportAttributeAccessIssue]  # it has no stub


def to_rtlil(design: Any, name: str = "top", **options: Any) -> str:
    """`options` are `ports` and `platform`, as in Amaranth."""
    # Without source positions, an edit that changes no logic keeps its cached builds.
    return rtlil.convert(design, name=name, emit_src=False, **options)
