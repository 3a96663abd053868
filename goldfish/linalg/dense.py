"""The dense work on one front, by SciPy's BLAS and LAPACK, callable from compiled code.

A panel has the front's `k` pivot columns, each with `k + b` rows.
"""

from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from goldfish.runtime.jit import inner
from goldfish.values import Floats

for _library, _names in {
    "lapack": ["potrf"],
    "blas": ["trsm", "syrk", "gemm", "trsv", "gemv"],
}.items():
    for _name in _names:
        _address = get_cython_function_address(f"scipy.linalg.cython_{_library}", f"d{_name}")
        llvm.add_symbol(f"goldfish_{_name}", _address)


@intrinsic(prefer_literal=True)
def _call(_: Any, name: Any, letters: Any, arguments: Any) -> Any:
    """Call a routine as Fortran does, all by address: its option letters, and then the rest.

    Returns the last argument afterwards: a whole number, which in LAPACK is the status.
    """

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = [
            cgutils.alloca_once_value(builder, cgutils.int8_t(ord(c)))
            for c in letters.literal_value
        ]
        for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[2]), strict=True):
            if isinstance(kind, types.Array):
                places.append(context.make_array(kind)(context, builder, value).data)
            else:
                whole = isinstance(kind, types.Integer)
                places.append(
                    cgutils.alloca_once_value(
                        builder, builder.trunc(value, cgutils.int32_t) if whole else value
                    )
                )
        shape = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(places))
        routine = cgutils.get_or_insert_function(
            builder.module, shape, f"goldfish_{name.literal_value}"
        )
        builder.call(routine, [builder.bitcast(place, cgutils.voidptr_t) for place in places])
        return builder.load(places[-1])

    return types.int32(name, letters, arguments), code


@inner()
def eliminate(panel: Floats, k: int, b: int, update: Floats) -> bool:
    """Factorize a panel and write its update ``(b, b)``; return whether it was definite."""
    if _call("potrf", "L", (k, panel, k + b, 0)):
        return False
    if b:
        _call("trsm", "RLTN", (b, k, 1.0, panel, k + b, panel[k:], k + b))
        _call("syrk", "LN", (b, k, -1.0, panel[k:], k + b, 0.0, update, b))
    return True


@inner()
def substitute(
    panel: Floats, k: int, b: int, back: bool, width: int, own: Floats, border: Floats
) -> None:
    """Solve with a panel, or `back` with its transpose, for `width` values an unknown."""
    below, m = panel[k:], k + b
    if back and width == 1:
        _call("gemv", "T", (b, k, -1.0, below, m, border, 1, 1.0, own, 1))
        _call("trsv", "LTN", (k, panel, m, own, 1))
    elif back:
        _call("gemm", "NN", (width, k, b, -1.0, border, width, below, m, 1.0, own, width))
        _call("trsm", "RLNN", (width, k, 1.0, panel, m, own, width))
    elif width == 1:
        _call("trsv", "LNN", (k, panel, m, own, 1))
        _call("gemv", "N", (b, k, -1.0, below, m, own, 1, 1.0, border, 1))
    else:
        _call("trsm", "RLTN", (width, k, 1.0, panel, m, own, width))
        _call("gemm", "NT", (width, b, k, -1.0, own, width, below, m, 1.0, border, width))
