"""A vector of `LANES` numbers as one value inside compiled loops: explicit vector instructions.

A place is an index into the flat memory of a contiguous array of floats, and is not checked.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from goldfish.values import Floats

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def aligned(*shape: int) -> Floats:
    """An empty array that starts on a line of the cache, so that no vector straddles two."""
    size = math.prod(shape)
    room = np.empty(size + LANES)
    start = -room.ctypes.data // 8 % LANES
    return room[start : start + size].reshape(shape)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _Lanes()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, place: Any) -> Any:
    """The numbers from a place on."""

    def code(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_address(context, builder, *call), align=8)

    return _LANES(array, types.int64), code


@intrinsic
def store(_: Any, array: Any, place: Any, value: Any) -> Any:
    """Write the numbers from a place on."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.int64, _LANES), code


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """One number in all lanes."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = ir.Constant(_VECTOR, ir.Undefined)
        for lane in range(LANES):
            result = builder.insert_element(result, arguments[0], cgutils.int32_t(lane))
        return result

    return _LANES(types.float64), code


@intrinsic
def times(_: Any, a: Any, b: Any) -> Any:
    """``a * b``."""
    return _LANES(a, b), lambda context, builder, signature, arguments: builder.fmul(*arguments)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(*arguments[:2], flags=["contract"])
        return builder.fadd(product, arguments[2], flags=["contract"])

    return _LANES(a, b, c), code
