"""What the library's pipelines share: one frozen set of parameters gives both models."""

import math
from collections.abc import Callable, Mapping
from dataclasses import Field, dataclass, field, fields
from enum import StrEnum
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.errors import InputError
from ...common.tables import check_keys
from .fixed import Codes, Format, Overflow, Rounding

Columns = dict[str, NDArray[Any]]
"""Arrays by port name, one value a sample. Flags are Boolean."""

Quantiser = Callable[[Codes, int], Codes]
"""Takes codes and their fraction bits to some format, as `Format.quantise` does."""


class StreamModel(Protocol):
    """Any split of the input into chunks gives the same output."""

    def step(self, columns: Mapping[str, NDArray[Any]], /) -> Columns:
        """Take a chunk of every input, and give as many rows of every output."""
        ...


def parameter(default: Any, doc: str, low: float = -math.inf, high: float = math.inf) -> Any:
    """A field of `Parameters`, of the type of its default. With None, it is an optional `Format`.

    A number must lie from `low` to `high`.
    """
    return field(default=default, metadata={"doc": doc, "low": low, "high": high})


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The base of each pipeline's parameters. A value may be given as text, as on a command line.

    `ideal()` works on floats in per unit and `golden()` on codes, which `to_codes` and `to_values`
    convert. Row n of the output is the result once row n of the input has come.
    """

    name: ClassVar[str]
    width: int = parameter(16, "bits of each input, which spans -1 to 1", 4, 32)
    rounding: Rounding = parameter(Rounding.HALF_EVEN, "floor, to-zero, half-up or half-even")
    overflow: Overflow = parameter(Overflow.SATURATE, "saturate, symmetric or wrap")
    folded: bool = parameter(False, "share arithmetic over several clocks; the bits are the same")

    def __post_init__(self) -> None:
        for each in fields(self):
            if each.metadata:
                object.__setattr__(self, each.name, _checked(each, getattr(self, each.name)))

    def __str__(self) -> str:
        """The block and its parameters, as `--set` takes them."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        given = (f"{key}={value}" for key, value in values.items() if value is not None)
        return f"{self.name} ({', '.join(given)})"

    @property
    def inputs(self) -> dict[str, Format]:
        """The format of each input, in the order of the payload's fields."""
        raise NotImplementedError

    @property
    def outputs(self) -> dict[str, Format | None]:
        """The format of each output, or None for a flag."""
        raise NotImplementedError

    def ideal(self) -> StreamModel:
        """A new model in floating point."""
        raise NotImplementedError

    def golden(self) -> StreamModel:
        """A new model in integers, which the gateware equals bit for bit."""
        raise NotImplementedError

    @property
    def sample_format(self) -> Format:
        """Per unit in `width` bits."""
        return Format(1, self.width - 1)

    def result_format(self, integer_bits: int, width: int | None = None) -> Format:
        """A format with these parameters' modes, and by default their width."""
        fraction_bits = (width or self.width) - integer_bits
        return Format(integer_bits, fraction_bits, self.rounding, self.overflow)

    def check_format(self, key: str, exact_fraction_bits: int) -> None:
        """Refuse a chosen format that is finer than the exact result, or has no fraction."""
        chosen: Format | None = getattr(self, key)
        if chosen and not 0 <= chosen.fraction_bits <= exact_fraction_bits:
            raise InputError(
                f"{key} has {chosen.fraction_bits} fraction bits; use 0 to {exact_fraction_bits}, "
                "which holds the result exactly"
            )

    def checked(self, values: Mapping[str, ArrayLike]) -> Columns:
        """The inputs as floats, refused unless all are there, equally long and from -1 to 1."""
        columns = {}
        for name in self.inputs:
            if name not in values:
                raise InputError(f"{self.name} needs {', '.join(self.inputs)}; {name} is missing")
            column = columns[name] = np.asarray(values[name], np.float64)
            if column.ndim != 1 or len(column) != len(next(iter(columns.values()))):
                raise InputError(f"the inputs of {self.name} must be columns of one length")
            if not len(column):
                raise InputError(f"{self.name} needs at least one sample")
            if (outside := ~(np.abs(column) <= 1)).any():
                sample = int(outside.argmax())
                raise InputError(
                    f"{name} is {column[sample]} at sample {sample}; data are in per unit, -1 to 1"
                )
        return columns

    def to_codes(self, values: Mapping[str, ArrayLike]) -> Columns:
        """Inputs in per unit as their nearest codes. +1 becomes the largest code."""
        codes = {}
        for name, column in self.checked(values).items():
            target = self.inputs[name]
            nearest = np.rint(column / target.step).astype(np.int64)
            codes[name] = np.clip(nearest, target.low, target.high)
        return codes

    def to_values(self, codes: Mapping[str, NDArray[Any]]) -> Columns:
        """Output codes in per unit, and flags as Booleans."""
        return {
            name: codes[name] * each.step if each else codes[name].astype(bool)
            for name, each in self.outputs.items()
        }


def threshold_code(threshold: float, target: Format) -> int:
    """The magnitude that a code of `target` exceeds exactly when its value exceeds `threshold`."""
    code = math.floor(threshold / target.step)
    if code >= target.high:
        raise InputError(f"threshold {threshold:g} is beyond {target}, so nothing would pick up")
    return code


def _checked(parameter: Field[Any], value: Any) -> Any:
    """`value` as the parameter's type, within its range."""
    key, kind = parameter.name, type(parameter.default)
    if parameter.default is None:
        if value is None or isinstance(value, Format):
            return value
        return Format.parse(str(value))
    if issubclass(kind, StrEnum):
        check_keys([str(value)], [mode.value for mode in kind], key, "mode")
        return kind(value)
    if kind is bool:
        if str(value).lower() not in ("true", "false", "1", "0"):
            raise InputError(f"{key} must be true or false, not {value!r}")
        return str(value).lower() in ("true", "1")
    low, high = parameter.metadata["low"], parameter.metadata["high"]
    try:
        number = kind(str(value))  # through text, so that 1.5 is no whole number
    except ValueError:
        number = None
    if number is None or not low <= number <= high:
        what = "a whole number" if kind is int else "a number"
        raise InputError(f"{key} must be {what} from {low:g} to {high:g}, not {value}")
    return number
