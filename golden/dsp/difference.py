"""Backward and central differences over a span of samples. Both are exact."""

from typing import Any

from numpy.typing import NDArray

from .delay import Delay


class BackwardDifference:
    """x[n] - x[n - span] along the last axis; zero until x[n - span] exists."""

    def __init__(self, span: int) -> None:
        self._delay = Delay(span)

    def step(self, values: NDArray[Any]) -> NDArray[Any]:
        change = values - self._delay.step(values)
        change[..., : self._delay.unfilled] = 0
        return change


class CentralDifference:
    """The pair x[n - span], x[n] - x[n - 2 span]: a sample and the difference centred on it."""

    def __init__(self, span: int) -> None:
        self._centre = Delay(span)
        self._change = BackwardDifference(2 * span)

    def step(self, values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        return self._centre.step(values), self._change.step(values)
