"""Judging what the gateware gave. There is no tolerance."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import CheckError
from .pins import Responses

__all__ = ["MismatchError", "check_timing", "check_values"]


class MismatchError(CheckError):
    """The gateware and its model disagree, first at this sample and signal."""

    def __init__(self, message: str, sample: int = 0, signal: str = "") -> None:
        super().__init__(message)
        self.sample = sample
        self.signal = signal


def check_timing(responses: Responses, latency: int, where: str, first_sample: int = 0) -> None:
    """Each sample must give one strobe, `latency` clocks on, and outputs that then hold."""
    wrong = (responses.pulses != 1) | (responses.latency != latency) | (responses.unsteady != 0)
    if not wrong.any():
        return
    row = int(wrong.argmax())
    if responses.pulses[row] == 0:
        problem = f"o.valid never came; the latency is declared as {latency} clocks"
    elif responses.latency[row] != latency:
        problem = f"the latency is {responses.latency[row]} clocks, but declared as {latency}"
    elif responses.pulses[row] > 1:
        problem = "o.valid was high for more than one clock"
    else:
        problem = "an output changed between o.valid and the next i.valid"
    sample = first_sample + row
    raise MismatchError(f"{where}: at sample {sample}, {problem}", sample, "valid")


def check_values(
    responses: Responses, expected: Mapping[str, ArrayLike], where: str, first_sample: int = 0
) -> None:
    """Name the earliest sample that differs and, of its signals, the first in `expected`."""
    rows = len(responses.pulses)
    first: dict[str, int] = {}
    for name, wanted in expected.items():
        if np.shape(wanted) != (rows,):
            raise CheckError(
                f"{where}: the model gave {np.size(wanted)} of {rows} values of {name}"
            )
        differs = responses.outputs[name] != wanted
        if differs.any():
            first[name] = int(differs.argmax())
    if not first:
        return
    row = min(first.values())
    name, *others = (name for name, index in first.items() if index == row)
    wanted = np.asarray(expected[name])[row] + 0
    also = f"; {', '.join(others[:4])}{', ...' * (len(others) > 4)} also differ" if others else ""
    raise MismatchError(
        f"{where}: mismatch at sample {first_sample + row}, signal {name}: the gateware gave "
        f"{responses.outputs[name][row]} and golden {wanted}{also}",
        first_sample + row,
        name,
    )
