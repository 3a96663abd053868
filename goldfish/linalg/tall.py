"""Products of tall dense matrices, by matrix-matrix BLAS on all threads.

A matrix is given as a list of blocks of columns, so that adding some copies none. The rows are
divided in a fixed way, and so no result depends on the number of threads.
"""

from collections.abc import Sequence

import numpy as np

from goldfish.runtime.threads import each
from goldfish.values import Floats

_SLAB_ROWS = 2048
"""Rows to a task: enough to repay a call from Python, and few enough for the CPU's cache."""


def slabs(rows: int) -> list[slice]:
    """The rows of each task."""
    return [slice(first, min(first + _SLAB_ROWS, rows)) for first in range(0, rows, _SLAB_ROWS)]


def inner_products(blocks: Sequence[Floats], columns: Floats) -> Floats:
    """``Vᵀ X``, where V is the blocks side by side."""
    tasks = slabs(len(columns))
    width = sum(block.shape[1] for block in blocks)
    parts = np.empty((len(tasks), width, columns.shape[1]))

    def multiply(task: int) -> None:
        rows = tasks[task]
        parts[task] = np.concatenate([block[rows].T @ columns[rows] for block in blocks])

    each(multiply, range(len(tasks)))
    return parts.sum(axis=0)


def combinations(blocks: Sequence[Floats], coefficients: Floats) -> Floats:
    """``V C``, where V is the blocks side by side."""
    ends = np.cumsum([block.shape[1] for block in blocks])
    first, *others = np.split(coefficients, ends[:-1])
    result = np.empty((len(blocks[0]), coefficients.shape[1]))

    def multiply(rows: slice) -> None:
        total = np.matmul(blocks[0][rows], first, out=result[rows])
        for block, own in zip(blocks[1:], others, strict=True):
            total += block[rows] @ own

    each(multiply, slabs(len(result)))
    return result
