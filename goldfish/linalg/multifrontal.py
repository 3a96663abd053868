"""A Cholesky factorization of 3 x 3 blocks that works on several fronts at once.

It reads the assembled blocks in place, and its result does not depend on the number of threads.
Dense matrices are stored by columns, as BLAS wants them.
"""

from collections import defaultdict
from functools import partial
from threading import get_ident

import numpy as np
from numba import int64, uint64
from scipy import sparse

from goldfish.linalg.dense import eliminate, substitute
from goldfish.linalg.fronts import (
    BORDER,
    CHILDREN,
    ENTRIES,
    FIRST,
    PANEL,
    PIVOTS,
    ROWS,
    UPDATE,
    Plan,
    plan_fronts,
)
from goldfish.runtime.jit import inner, jit
from goldfish.runtime.lanes import LANES, fma, load, splat, store
from goldfish.runtime.threads import each
from goldfish.values import Floats, Ints


@inner()
def _add_update(
    plan: Plan,
    child: int,
    update: Floats,
    begin: int,
    end: int,
    target: Floats,
    skip: int,
    height: int,
) -> None:
    """Add some columns of a child's update to a matrix that starts at row and column `skip`."""
    size, first = plan.table[child, BORDER], plan.table[child, ROWS]
    for j in range(begin, end):
        source = plan.table[child, UPDATE] + 9 * j * size
        column = 3 * ((plan.in_parent[first + j] - skip) * height - skip)
        i = j
        while i < size:
            row, count = plan.in_parent[first + i], 3 * plan.runs[first + i]
            for c in range(3):
                at, to = source + 3 * (c * size + i), column + c * height + 3 * row
                for r in range(0, count - LANES + 1, LANES):
                    store(
                        target, to + r, fma(splat(1.0), load(update, at + r), load(target, to + r))
                    )
                for r in range(count - count % LANES, count):
                    target[uint64(to + r)] += update[uint64(at + r)]
            i += count // 3


@inner()
def _take_entries(plan: Plan, front: int, blocks: Floats, loose: Floats, panel: Floats) -> None:
    """Fill a front's columns from the matrix. A held unknown keeps only a one on the diagonal."""
    height = 3 * (plan.table[front, PIVOTS] + plan.table[front, BORDER])
    for at in range(uint64(len(panel))):
        panel[at] = 0.0
    for entry in range(plan.table[front, ENTRIES], plan.table[front + 1, ENTRIES]):
        block, i, j = plan.entries[entry, 0], plan.entries[entry, 1], plan.entries[entry, 2]
        p, q = uint64(plan.entries[entry, 3]), uint64(plan.entries[entry, 4])
        for c in range(3):
            at = uint64((3 * j + c) * height + 3 * i)
            for r in range(uint64(3)):
                panel[at + r] = blocks[uint64(block), r, c] * loose[p, r] * loose[q, c]
            if p == q:
                panel[at + uint64(c)] += 1 - loose[p, c]


@jit()
def _factorize(
    plan: Plan,
    start: int,
    end: int,
    blocks: Floats,
    loose: Floats,
    factor: Floats,
    kept: Floats,
    scratch: Floats,
) -> bool:
    """Eliminate a range of fronts; return whether all pivots were positive."""
    for front in range(start, end):
        pivots = plan.table[front, PIVOTS]
        k, b = 3 * pivots, 3 * plan.table[front, BORDER]
        panel = factor[plan.table[front, PANEL] : plan.table[front + 1, PANEL]]
        own = (kept if front == end - 1 else scratch)[plan.table[front, UPDATE] :]
        _take_entries(plan, front, blocks, loose, panel)
        # The children's columns go into the panel before it is factorized, and the rest after.
        for after in range(2):
            if after and not eliminate(panel, k, b, own):
                return False
            for number in range(plan.table[front, CHILDREN], plan.table[front + 1, CHILDREN]):
                child = plan.children[number]
                update, size, split = (
                    kept if child < start else scratch,
                    plan.table[child, BORDER],
                    0,
                )
                while split < size and plan.in_parent[plan.table[child, ROWS] + split] < pivots:
                    split += 1
                if after:
                    _add_update(plan, child, update, split, size, own, pivots, b)
                else:
                    _add_update(plan, child, update, int64(0), split, panel, int64(0), k + b)
    return True


@jit()
def _substitute(
    plan: Plan,
    start: int,
    end: int,
    back: bool,
    factor: Floats,
    x: Floats,
    width: int,
    passed: Floats,
) -> None:
    """Substitute forward or back through a range of fronts, in `x`: `width` for each unknown.

    `passed` holds the values on each front's border.
    """
    n, table = 3 * width, plan.table
    for turn in range(start, end):
        front = start + end - 1 - turn if back else turn
        pivots, first = table[front, PIVOTS], table[front, ROWS]
        own, border = x[n * table[front, FIRST] :], passed[n * first :]
        for i in range(table[front, BORDER]):
            for c in range(n):
                border[uint64(i * n + c)] = x[uint64(plan.rows[first + i] * n + c)] if back else 0.0
        for number in range(table[front, CHILDREN], 0 if back else table[front + 1, CHILDREN]):
            child = plan.children[number]
            for i in range(table[child, ROWS], table[child + 1, ROWS]):
                place = plan.in_parent[i]
                for c in range(n):
                    if place < pivots:
                        own[uint64(place * n + c)] += passed[uint64(i * n + c)]
                    else:
                        border[uint64((place - pivots) * n + c)] += passed[uint64(i * n + c)]
        substitute(
            factor[table[front, PANEL] :],
            3 * pivots,
            3 * table[front, BORDER],
            back,
            width,
            own,
            border,
        )


class Multifrontal:
    """The factors of a symmetric matrix of 3 x 3 blocks, on its `free` unknowns."""

    def __init__(self, matrix: sparse.bsr_matrix, free: Ints) -> None:
        self._plan, self._waves, (kept, room) = plan_fronts(matrix.indptr, matrix.indices)
        self._factor, self._kept = np.empty(self._plan.table[-1, PANEL]), np.empty(kept)
        self._scratch: dict[int, Floats] = defaultdict(partial(np.empty, room))
        self._loose = np.zeros((matrix.shape[0] // 3, 3))
        self._loose.flat[free] = 1.0
        self._places = 3 * np.argsort(self._plan.order)[free // 3] + free % 3

    def factorize(self, matrix: sparse.bsr_matrix) -> bool:
        """Whether the matrix is positive definite, and so was factorized."""
        done: list[bool] = []
        arguments = (matrix.data, self._loose, self._factor, self._kept)

        def run(task: tuple[int, int]) -> None:
            done.append(_factorize(self._plan, *task, *arguments, self._scratch[get_ident()]))

        for wave in self._waves:
            each(run, wave)
            if not all(done):
                return False
        return True

    def solve(self, right: Floats, forward: bool = True, back: bool = True) -> Floats:
        """Solve ``L Lᵀ x = right`` for a vector or for columns; or with only one of the factors."""
        columns = right.reshape(len(right), -1)
        x = np.zeros((self._loose.size, columns.shape[1]))
        x[self._places] = columns
        passed = np.empty(3 * len(self._plan.rows) * columns.shape[1])

        def sweep(wave: list[tuple[int, int]], back: bool) -> None:
            arguments = (back, self._factor, x.ravel(), x.shape[1], passed)
            each(lambda task: _substitute(self._plan, *task, *arguments), wave)

        for wave in self._waves if forward else ():
            sweep(wave, back=False)
        for wave in reversed(self._waves) if back else ():
            sweep(wave, back=True)
        return x[self._places].reshape(right.shape)
