"""Comparisons of a signed value with a symmetric limit, each side in one carry chain.

Written as `value < -limit`, a comparison costs two carry chains in a row: one negates the limit
and one compares. It is true exactly when `value + limit` is negative, and Amaranth's sums never
overflow, so the sign bit of that one sum is the answer. Synthesis drops the sum's other bits.
"""

from amaranth.hdl import Value


def is_negative(value: Value) -> Value:
    """`value < 0`: the sign bit, which costs no logic."""
    if not value.shape().signed:
        raise TypeError(f"{value!r} is unsigned, so its top bit is no sign")
    return value[-1]


def signs_differ(left: Value, right: Value) -> Value:
    """One is negative and the other is not."""
    return is_negative(left) != is_negative(right)


def below_minus(value: Value, limit: Value) -> Value:
    """`value < -limit`."""
    return is_negative(value + limit)


def beyond(value: Value, limit: Value) -> Value:
    """`abs(value) > limit`."""
    return (value > limit) | below_minus(value, limit)


def inside(value: Value, limit: Value) -> Value:
    """`abs(value) < limit`."""
    return (value < limit) & (value + limit > 0)
