"""The dense work on one front, by SciPy's BLAS and LAPACK, callable from compiled code.

A front has `k` pivots and `b` unknowns on its border. Its panel holds the pivot columns, each with
`k + b` rows: A₁₁ above A₂₁ before the elimination, and L₁₁ above L₂₁ after it. Its update is what
the elimination adds to the border's matrix, of which only the lower triangle is written.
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

_ROUTINES = {"lapack": ["potrf"], "blas": ["trsm", "syrk", "trsv", "gemv"]}


def _register_routines() -> None:
    """Give each routine a symbol. Cached code may hold a name, but not an address."""
    for library, names in _ROUTINES.items():
        for name in names:
            address = get_cython_function_address(f"scipy.linalg.cython_{library}", f"d{name}")
            llvm.add_symbol(f"goldfish_{name}", address)


_register_routines()


def _address_of(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Emit the address of an array's data, or of a copy of a number; integers have 32 bits."""
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    if isinstance(kind, types.Integer):
        value = builder.trunc(value, cgutils.int32_t)
    return cgutils.alloca_once_value(builder, value)


@intrinsic(prefer_literal=True)
def _call(_: Any, name: Any, letters: Any, arguments: Any) -> Any:
    """Call a routine as Fortran does, all by address: its option letters, and then the rest.

    Returns the last argument afterwards: a whole number, which in LAPACK is the status.
    """

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = [
            cgutils.alloca_once_value(builder, cgutils.int8_t(ord(letter)))
            for letter in letters.literal_value
        ]
        for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[2]), strict=True):
            addresses.append(_address_of(context, builder, kind, value))
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(addresses))
        symbol = f"goldfish_{name.literal_value}"
        routine = cgutils.get_or_insert_function(builder.module, prototype, symbol)
        pointers = [builder.bitcast(address, cgutils.voidptr_t) for address in addresses]
        builder.call(routine, pointers)
        return builder.load(addresses[-1])

    return types.int32(name, letters, arguments), code


@inner()
def eliminate(panel: Floats, k: int, b: int, update: Floats) -> bool:
    """Factorize a panel and write its update ``(b, b)``; return whether it was definite.

    ``L₁₁ L₁₁ᵀ = A₁₁`` and ``L₂₁ = A₂₁ L₁₁⁻ᵀ``, and the update is ``-L₂₁ L₂₁ᵀ``.
    """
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
        # Left-looking: column j loses L[j:, :j] S L[j, :j]ᵀ, and is then scaled by its pivot.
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
def substitute(panel: Floats, k: int, b: int, back: bool, own: Floats, border: Floats) -> None:
    """Solve with a panel, or `back` with its transpose, for one right-hand side.

    Forward, ``own = L₁₁⁻¹ own`` and then ``border -= L₂₁ own``. Back, ``own -= L₂₁ᵀ border`` and
    then ``own = L₁₁⁻ᵀ own``.
    """
    below = panel[k:]
    height = k + b
    if back:
        _call("gemv", "T", (b, k, -1.0, below, height, border, 1, 1.0, own, 1))
        _call("trsv", "LTN", (k, panel, height, own, 1))
    else:
        _call("trsv", "LNN", (k, panel, height, own, 1))
        _call("gemv", "N", (b, k, -1.0, below, height, own, 1, 1.0, border, 1))
