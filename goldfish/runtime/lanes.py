"""A vector of `LANES` numbers as one value inside compiled loops: explicit vector instructions.

A place is an index into the flat memory of a contiguous array of floats, and is not checked.

The operations are intrinsics of `numba.extending`. Each is called with the types of its arguments,
and returns its signature and a function that emits its LLVM instructions.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from goldfish.values import Floats

LANES = 8
"""Eight doubles fill a cache line of 64 bytes, or an AVX-512 register. LLVM splits the vector for
processors with narrower ones."""

_DOUBLE_BYTES = 8
"""The size of a number, and all the alignment that a load or a store may count on."""

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def aligned(*shape: int) -> Floats:
    """An empty array that starts on a line of the cache, so that no vector straddles two."""
    size = math.prod(shape)
    room = np.empty(size + LANES)
    start = -room.ctypes.data // _DOUBLE_BYTES % LANES
    return room[start : start + size].reshape(shape)


class _Lanes(types.Type):
    """The type of a vector in Numba."""

    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    """Its form in LLVM."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES_TYPE = _Lanes()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """A pointer to the vector at a place of an array; those are the first two arguments."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    first_number = builder.gep(array.data, [arguments[1]])
    return builder.bitcast(first_number, _VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, place: Any) -> Any:
    """The numbers from a place on."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.load(address, align=_DOUBLE_BYTES)

    return _LANES_TYPE(array, types.int64), code


@intrinsic
def store(_: Any, array: Any, place: Any, value: Any) -> Any:
    """Write the numbers from a place on."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments)
        builder.store(arguments[2], address, align=_DOUBLE_BYTES)

    return types.void(array, types.int64, _LANES_TYPE), code


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """One number in all lanes."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = ir.Constant(_VECTOR, ir.Undefined)
        for lane in range(LANES):
            result = builder.insert_element(result, arguments[0], ir.IntType(32)(lane))
        return result

    return _LANES_TYPE(types.float64), code


@intrinsic
def times(_: Any, a: Any, b: Any) -> Any:
    """``a * b``."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(*arguments)

    return _LANES_TYPE(a, b), code


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``, as one fused multiply-add where the processor has it."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        product = builder.fmul(*arguments[:2], flags=["contract"])
        return builder.fadd(product, arguments[2], flags=["contract"])

    return _LANES_TYPE(a, b, c), code
