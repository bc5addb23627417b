"""Interval arithmetic on Amaranth expressions: bounds that hold for every input."""

import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from amaranth.hdl import Const, Shape, Signal, _ast

__all__ = ["AST", "Bounds", "Interval", "is_operator", "saturated"]

AST: Any = _ast
"""The node classes, which Amaranth 0.5 neither exports nor types."""

_ARITHMETIC: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "<<": operator.lshift,
    ">>": operator.rshift,
}
_OPPOSITE = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_MIRRORED = {"==": "==", "!=": "!=", "<": ">", ">": "<", "<=": ">=", ">=": "<="}


class Interval(NamedTuple):
    """Every integer from `low` to `high`."""

    low: int
    high: int

    @classmethod
    def of(cls, shape: Shape) -> "Interval":
        low = -(1 << shape.width) // 2 if shape.signed else 0
        return cls(low, low + (1 << shape.width) - 1)

    def within(self, other: "Interval") -> bool:
        return other.low <= self.low and self.high <= other.high

    def hull(self, other: "Interval") -> "Interval":
        return Interval(min(self.low, other.low), max(self.high, other.high))

    def held_in(self, shape: Shape) -> "Interval":
        """What a signal of `shape` may hold once it is given one of these values."""
        return self if self.within(Interval.of(shape)) else Interval.of(shape)


def is_operator(value: Any, *names: str) -> bool:
    return isinstance(value, AST.Operator) and value.operator in names


def _is_slice(value: Any, whole: Any, start: int, stop: int) -> bool:
    same = isinstance(value, AST.Slice) and value.value is whole
    return same and (value.start, value.stop) == (start, stop)


def saturated(value: Any) -> Any | None:
    """If `value` is exactly the logic of a saturation, the number that it limits."""
    if not isinstance(value, AST.SwitchValue) or [p for p, _ in value.cases] != [("0",), None]:
        return None
    (_, end), (_, kept) = value.cases
    if not (is_operator(kept, "s") and is_operator(end, "s") and is_operator(value.test, "|")):
        return None
    kept, end, (ones, zeros) = kept.operands[0], end.operands[0], value.test.operands
    if not (isinstance(kept, AST.Slice) and isinstance(end, AST.Concat) and len(end.parts) == 2):
        return None
    whole, width, (filling, sign) = kept.value, len(kept), end.parts
    if not (
        is_operator(ones, "r&") and is_operator(zeros, "~") and isinstance(filling, AST.Concat)
    ):
        return None
    zeros, size = zeros.operands[0], len(whole)
    right = (
        whole.shape().signed
        and kept.start == 0
        and len(end) == width
        and is_operator(zeros, "r|")
        and all(_is_slice(each.operands[0], whole, width - 1, size) for each in (ones, zeros))
        and _is_slice(sign, whole, size - 1, size)
        and all(is_operator(bit, "~") and bit.operands[0] is sign for bit in filling.parts)
    )
    return whole if right else None


class Bounds:
    """The interval of any expression, given those of its signals by `id`. Others may be anything.

    `facts` narrow some expressions further, under the conditions that lead to a statement.
    """

    def __init__(
        self, signals: dict[int, Interval], facts: dict[int, Interval] | None = None
    ) -> None:
        self._signals, self._facts = signals, facts or {}
        self._known: dict[int, Interval] = dict(self._facts)

    def __call__(self, value: Any) -> Interval:
        if id(value) not in self._known:
            self._known[id(value)] = self._evaluate(value).held_in(value.shape())
        return self._known[id(value)]

    def given(self, value: Any, interval: Interval) -> "Bounds":
        """These bounds, with `value` known to lie in `interval`."""
        return Bounds(self._signals, self._facts | {id(value): interval})

    def branches(self, test: Any, patterns: Sequence[Any]) -> Iterator["Bounds"]:
        """The bounds within each case of a switch, of which the first that matches is taken."""
        chained = isinstance(test, AST.Concat) and all(len(part) == 1 for part in test.parts)
        bits, rest = test.parts if chained else [test] if len(test) == 1 else [], self
        for case in patterns:
            pattern = case[0] if case and len(case) == 1 else ""
            if bits and len(pattern.replace("-", "")) == 1:
                bit, truth = bits[len(pattern.lstrip("-")) - 1], "1" in pattern
                yield rest._assuming(bit, truth)
                rest = rest._assuming(bit, not truth)
            else:
                yield rest

    def _assuming(self, condition: Any, truth: bool) -> "Bounds":
        zero = Interval(0, 0)
        if is_operator(condition, "b", "r|"):
            (inner,) = condition.operands
            if len(inner) == 1:
                return self._assuming(inner, truth)
            return self._compared(inner, "!=" if truth else "==", zero)
        if is_operator(condition, "~"):
            return self._assuming(condition.operands[0], not truth)
        if is_operator(condition, "&" if truth else "|"):
            left, right = condition.operands
            return self._assuming(left, truth)._assuming(right, truth)
        if is_operator(condition, *_OPPOSITE):
            relation = condition.operator if truth else _OPPOSITE[condition.operator]
            left, right = condition.operands
            narrowed = self._compared(left, relation, self(right))
            return narrowed._compared(right, _MIRRORED[relation], self(left))
        top_bit = isinstance(condition, AST.Slice) and condition.start == len(condition.value) - 1
        if top_bit and condition.value.shape().signed:
            return self._compared(condition.value, "<" if truth else ">=", zero)
        return self

    def _compared(self, value: Any, relation: str, other: Interval) -> "Bounds":
        low, high = self(value)
        if relation in ("<", "<=", "=="):
            high = min(high, other.high - (relation == "<"))
        if relation in (">", ">=", "=="):
            low = max(low, other.low + (relation == ">"))
        if relation == "!=" and other.low == other.high:
            low, high = low + (low == other.low), high - (high == other.low)
        # A branch that cannot be taken is treated as if it could, which is on the safe side.
        useful = low <= high and (low, high) != self(value)
        return self.given(value, Interval(low, high)) if useful else self

    def _evaluate(self, value: Any) -> Interval:
        anything = Interval.of(value.shape())
        if isinstance(value, Const):
            return Interval(value.value, value.value)
        if isinstance(value, Signal):
            return self._signals.get(id(value), anything)
        if len(value) <= 1:
            return anything
        if isinstance(value, AST.Slice | AST.Concat):
            return self._bits(value, signed=False)
        if isinstance(value, AST.Operator):
            return self._operate(value)
        if (whole := saturated(value)) is not None:
            return Interval(*(min(max(end, anything.low), anything.high) for end in self(whole)))
        if isinstance(value, AST.SwitchValue):
            patterns = [each for each, _ in value.cases]
            result = None if None in patterns else Interval(0, 0)
            branches = self.branches(value.test, patterns)
            for bounds, (_, arm) in zip(branches, value.cases, strict=True):
                result = bounds(arm) if result is None else result.hull(bounds(arm))
            return result or anything
        return anything

    def _bits(self, value: Any, signed: bool) -> Interval:
        """The bits of `value`, read as a signed or an unsigned number."""
        shape = Shape(len(value), signed and len(value) > 0)
        if isinstance(value, AST.Slice):
            return Interval(*(end >> value.start for end in self(value.value))).held_in(shape)
        if not isinstance(value, AST.Concat):
            return self(value).held_in(shape)
        if signed and len({id(part) for part in value.parts}) == len(value.parts[0]) == 1:
            return Interval(-1, 0)  # one bit, repeated
        low = high = shift = 0
        for part in value.parts:
            each = self._bits(part, signed and shift + len(part) == len(value))
            low, high = low + (each.low << shift), high + (each.high << shift)
            shift += len(part)
        return Interval(low, high)

    def _operate(self, value: Any) -> Interval:
        name = value.operator
        if name in ("s", "u"):
            return self._bits(value.operands[0], signed=name == "s")
        if len(value.operands) == 1:
            low, high = self(value.operands[0])
            offset = 0 if name == "-" else -1 if value.shape().signed else (1 << len(value)) - 1
            return Interval(offset - high, offset - low)
        left, right = map(self, value.operands)
        if name in _ARITHMETIC:
            corners = [_ARITHMETIC[name](a, b) for a in left for b in right]
            return Interval(min(corners), max(corners))
        if name == "&" and (masks := [each.high for each in (left, right) if each.low >= 0]):
            return Interval(0, min(masks))
        if name == "^" and right.within(Interval(-1, 0)):
            return left.hull(Interval(~left.high, ~left.low))
        if name in ("&", "|", "^"):
            both = left.hull(right)
            size = 1 << max(both.high, ~both.low).bit_length()
            return Interval(-size if both.low < 0 else 0, size - 1)
        return Interval.of(value.shape())
