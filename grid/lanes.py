"""Arithmetic on eight floats at once, for the compiled step loop.

The loop's rows are too short for the compiler to vectorise by itself, so these functions name
LLVM's vector type outright. LLVM splits it into whatever the processor has. They work only inside
compiled code, and check no bounds. After changing one, touch kernel.py to renew numba's cache.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from .state import LANES

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def _compiled(function: Any) -> Callable[..., Any]:
    """A function that compiled code calls without the first argument, which is numba's own."""
    return cast(Any, intrinsic(function))


class _Lanes(types.Type):
    pass


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES: Any = _Lanes("lanes")


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    index = cgutils.unpack_tuple(builder, values[1], len(index_type))
    first = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(first, _VECTOR.as_pointer())


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), LANES), order)
    return builder.shuffle_vector(vector, vector, mask)


@_compiled
def load(_: Any, array: Any, index: Any) -> Any:
    """The values of a contiguous array from the tuple `index` on."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values), align=8)

    return _LANES(array, index), code


@_compiled
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write `lanes` to a contiguous array from the tuple `index` on."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _pointer(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(array, index, lanes), code


@_compiled
def spread(_: Any, value: Any) -> Any:
    """One float in every lane."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), values[0], ir.IntType(32)(0))
        return _shuffled(builder, first, [0] * LANES)

    return _LANES(types.float64), code


@_compiled
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c in each lane."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        product = builder.fmul(values[0], values[1], flags=("contract",))
        return builder.fadd(product, values[2], flags=("contract",))

    return _LANES(a, b, c), code


@_compiled
def total(_: Any, lanes: Any) -> Any:
    """The sum of the lanes."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, half = values[0], LANES
        while half := half // 2:
            other = _shuffled(builder, vector, [lane ^ half for lane in range(LANES)])
            vector = builder.fadd(vector, other)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(lanes), code
