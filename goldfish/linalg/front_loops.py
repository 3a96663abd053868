"""The compiled loops of the multifrontal factorization: assembly of fronts, and substitution.

Dense matrices are stored by columns, as BLAS wants them. The indices are unsigned where a loop is
hot, since Numba otherwise checks each for being negative.
"""

from numba import boolean, int64, uint64

from goldfish.linalg.dense import eliminate, eliminate_indefinite, substitute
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
)
from goldfish.runtime.jit import inner, jit
from goldfish.runtime.lanes import LANES, fma, load, splat, store
from goldfish.values import Floats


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
def _take_entries(plan: Plan, front: int, blocks: Floats, is_free: Floats, panel: Floats) -> None:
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
                panel[at + r] = blocks[uint64(block), r, c] * is_free[p, r] * is_free[q, c]
            if p == q:
                panel[at + uint64(c)] += 1 - is_free[p, c]


@inner()
def _add_children(
    plan: Plan, start: int, front: int, kept: Floats, scratch: Floats, target: Floats, panel: bool
) -> None:
    """The extend-add: put the children's updates into a front's `panel`, or else its update."""
    pivots = plan.table[front, PIVOTS]
    border = plan.table[front, BORDER]
    for number in range(plan.table[front, CHILDREN], plan.table[front + 1, CHILDREN]):
        child = plan.children[number]
        update = kept if child < start else scratch
        size = plan.table[child, BORDER]
        # The child's first columns are pivots here, and the rest lie on this front's border.
        split = 0
        while split < size and plan.in_parent[plan.table[child, ROWS] + split] < pivots:
            split += 1
        if panel:
            _add_update(
                plan, child, update, int64(0), split, target, int64(0), 3 * (pivots + border)
            )
        else:
            _add_update(plan, child, update, split, size, target, pivots, 3 * border)


@jit()
def factorize_definite(
    plan: Plan,
    start: int,
    end: int,
    first: int,
    blocks: Floats,
    is_free: Floats,
    factor: Floats,
    kept: Floats,
    scratch: Floats,
) -> int:
    """Eliminate the fronts of a task from `first` on, for as long as all pivots are positive.

    Returns the front at which one was not, or else `end`.
    """
    for front in range(first, end):
        panel = factor[plan.table[front, PANEL] : plan.table[front + 1, PANEL]]
        update = (kept if front == end - 1 else scratch)[plan.table[front, UPDATE] :]
        _take_entries(plan, front, blocks, is_free, panel)
        _add_children(plan, start, front, kept, scratch, panel, boolean(True))
        if not eliminate(
            panel, 3 * plan.table[front, PIVOTS], 3 * plan.table[front, BORDER], update
        ):
            return front
        _add_children(plan, start, front, kept, scratch, update, boolean(False))
    return end


@jit()
def factorize_indefinite(
    plan: Plan,
    start: int,
    end: int,
    front: int,
    blocks: Floats,
    is_free: Floats,
    factor: Floats,
    kept: Floats,
    scratch: Floats,
    pivots: Floats,
) -> bool:
    """Eliminate one front of a task, and note its `pivots`; return whether none was zero."""
    panel = factor[plan.table[front, PANEL] : plan.table[front + 1, PANEL]]
    update = (kept if front == end - 1 else scratch)[plan.table[front, UPDATE] :]
    own = pivots[3 * plan.table[front, FIRST] : 3 * plan.table[front + 1, FIRST]]
    _take_entries(plan, front, blocks, is_free, panel)
    _add_children(plan, start, front, kept, scratch, panel, boolean(True))
    if not eliminate_indefinite(panel, len(own), 3 * plan.table[front, BORDER], update, own):
        return False
    _add_children(plan, start, front, kept, scratch, update, boolean(False))
    return True


@jit()
def substitute_fronts(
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
