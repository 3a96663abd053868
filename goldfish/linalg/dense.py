"""The dense work on one front, by SciPy's BLAS and LAPACK, callable from compiled code.

A panel has the front's `k` pivot columns, each with `k + b` rows.
"""

from typing import Any

import llvmlite.binding as llvm
import numpy as np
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
def eliminate_indefinite(panel: Floats, k: int, b: int, update: Floats, pivots: Floats) -> bool:
    """The same as ``L S Lᵀ``, with the signs S of the `pivots`; return whether none was zero."""
    height = k + b
    row = np.empty(k)
    for j in range(k):
        for i in range(j):
            row[i] = panel[i * height + j] if pivots[i] > 0 else -panel[i * height + j]
        column = panel[j * height + j : (j + 1) * height]
        _call("gemv", "N", (height - j, j, -1.0, panel[j:], height, row, 1, 1.0, column, 1))
        pivots[j] = column[0]
        if not 0 < abs(pivots[j]) < np.inf:
            return False
        scale = np.sqrt(abs(pivots[j])) / pivots[j]
        for i in range(height - j):
            column[i] *= scale
    if b:
        # -L S Lᵀ is -L Lᵀ, plus twice the products of the few columns with negative pivots.
        _call("syrk", "LN", (b, k, -1.0, panel[k:], height, 0.0, update, b))
        for j in range(k):
            if pivots[j] < 0:
                _call("syrk", "LN", (b, 1, 2.0, panel[j * height + k :], height, 1.0, update, b))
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
