"""A configuration together with its blocks, for the parts that serve all of them."""

from functools import cached_property

from ..dsp.fixed import Format
from .block import Block, Tap
from .config import BaseConfig


class Assembly(BaseConfig):
    """What follows from a list of blocks. `golden.config.Config` supplies the list."""

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        """The blocks built in, in signal order."""
        raise NotImplementedError

    def tap(self, name: str) -> Tap:
        """A signal's declaration, whether or not its block is built in."""
        raise NotImplementedError

    def bit(self, element: str) -> int:
        """An element's place in every mask of elements."""
        raise NotImplementedError

    @cached_property
    def inputs(self) -> tuple[Tap, ...]:
        """The signals that enter the relay with each sample."""
        return tuple(tap for block in self.blocks for tap in block.external)

    @cached_property
    def taps(self) -> tuple[Tap, ...]:
        """The signals that the relay gives for each sample."""
        return tuple(tap for block in self.blocks for tap in block.taps)

    @cached_property
    def points(self) -> dict[str, Format]:
        """The quantisation points of the blocks built in."""
        return {name: self.format(name) for block in self.blocks for name in block.points}
