"""Named steps of a pipeline, from which its latency and its strobes follow."""

from itertools import accumulate
from typing import Any, SupportsIndex, overload

from amaranth.hdl import Module, Value

from .strobes import strobes

MULTIPLY_CLOCKS = 1
"""What `multiplier.multiply` takes."""


class Pipeline:
    """Steps in their order, each with the clocks that it takes. `latency` is their sum.

    A step that is one register takes 1, and one that waits for a child takes the child's latency:
    `Pipeline(compare=1, confirm=PickUpTimer.latency)`. A step may read what all before it made.
    """

    def __init__(self, **clocks: int) -> None:
        if any(each < 0 for each in clocks.values()):
            raise ValueError(f"a step cannot take less than no time: {clocks}")
        self.clocks = clocks
        self.starts = dict(zip(clocks, accumulate(clocks.values(), initial=0), strict=False))
        self.latency = sum(clocks.values())

    def steps(self, m: Module, start: Value) -> "Steps":
        """The strobes of a run that begins with `start`."""
        return Steps(strobes(m, start, self.latency), self)


class Steps(list[Value]):
    """A strobe for each clock of a pipeline. `steps["name"]` is high as that step begins."""

    def __init__(self, each_clock: list[Value], pipeline: Pipeline) -> None:
        super().__init__(each_clock)
        self._pipeline = pipeline

    @overload
    def __getitem__(self, key: str | SupportsIndex, /) -> Value: ...
    @overload
    def __getitem__(self, key: slice, /) -> list[Value]: ...
    def __getitem__(self, key: Any, /) -> Any:
        return self.after(key, 0) if isinstance(key, str) else super().__getitem__(key)

    @property
    def done(self) -> Value:
        """High in the clock after the last step, when its result is there."""
        return self[-1]

    def after(self, name: str, clocks: int) -> Value:
        """High so many clocks after step `name` begins."""
        clock = self._pipeline.starts[name] + clocks
        if not 0 <= clock < len(self):
            raise IndexError(f"{clocks} clocks after step {name} is outside the pipeline")
        return self[clock]

    def turns(self, name: str, count: int) -> list[Value]:
        """Strobes for `count` values that enter step `name` on successive clocks."""
        return [self.after(name, turn) for turn in range(count)]
