"""Finds the gateware of a block: the `Stage` in the module of the same name."""

from importlib import import_module

from ..golden.block import Block
from .stage import Stage

__all__ = ["stage_class"]


def stage_class(block: Block) -> type[Stage]:
    """The `Stage` that implements `block`."""
    module = import_module(f".{block.name}", __package__)
    return next(
        each
        for each in vars(module).values()
        if isinstance(each, type) and getattr(each, "block", None) is block
    )
