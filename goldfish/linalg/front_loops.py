"""The compiled loops of the multifrontal factorization: assembly of fronts, and substitution.

Dense matrices are stored by columns, as BLAS wants them. The indices are unsigned where a loop is
hot, since Numba otherwise checks each for being negative.

A task is the range of fronts from `start` to `end`. The update of its last front is `kept` for a
later task, and the others lie in its `scratch`. The `Plan` counts nodes, each of three unknowns.
"""

from numba import uint64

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
    size = plan.table[child, BORDER]
    first = plan.table[child, ROWS]
    for j in range(begin, end):
        source_column = plan.table[child, UPDATE] + 9 * j * size
        target_column = 3 * ((plan.in_parent[first + j] - skip) * height - skip)
        i = j
        while i < size:
            # A run of rows that are adjacent in the parent too is added by whole vectors.
            row = plan.in_parent[first + i]
            count = 3 * plan.runs[first + i]
            for c in range(3):
                source_at = source_column + 3 * (c * size + i)
                target_at = target_column + c * height + 3 * row
                for r in range(0, count - LANES + 1, LANES):
                    added = load(update, source_at + r)
                    total = fma(splat(1.0), added, load(target, target_at + r))
                    store(target, target_at + r, total)
                for r in range(count - count % LANES, count):
                    target[uint64(target_at + r)] += update[uint64(source_at + r)]
            i += count // 3


@inner()
def _take_entries(plan: Plan, front: int, blocks: Floats, is_free: Floats, panel: Floats) -> None:
    """Fill a front's columns from the matrix. A held unknown keeps only a one on the diagonal."""
    height = 3 * (plan.table[front, PIVOTS] + plan.table[front, BORDER])
    for at in range(uint64(len(panel))):
        panel[at] = 0.0
    for entry in range(plan.table[front, ENTRIES], plan.table[front + 1, ENTRIES]):
        block = plan.entries[entry, 0]
        i = plan.entries[entry, 1]  # the block's row and column in the panel
        j = plan.entries[entry, 2]
        row_node = uint64(plan.entries[entry, 3])
        column_node = uint64(plan.entries[entry, 4])
        for c in range(3):
            at = uint64((3 * j + c) * height + 3 * i)
            for r in range(uint64(3)):
                value = blocks[uint64(block), r, c]
                panel[at + r] = value * is_free[row_node, r] * is_free[column_node, c]
            if row_node == column_node:
                panel[at + uint64(c)] += 1 - is_free[row_node, c]


@inner()
def _add_children(
    plan: Plan,
    start: int,
    front: int,
    kept: Floats,
    scratch: Floats,
    target: Floats,
    to_panel: bool,
) -> None:
    """The extend-add: put the children's updates into a front's panel, or else its update."""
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
        if to_panel:
            _add_update(plan, child, update, 0, split, target, 0, 3 * (pivots + border))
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
        _add_children(plan, start, front, kept, scratch, panel, to_panel=True)
        pivots = plan.table[front, PIVOTS]
        border = plan.table[front, BORDER]
        if not eliminate(panel, 3 * pivots, 3 * border, update):
            return front
        _add_children(plan, start, front, kept, scratch, update, to_panel=False)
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
    _add_children(plan, start, front, kept, scratch, panel, to_panel=True)
    if not eliminate_indefinite(panel, len(own), 3 * plan.table[front, BORDER], update, own):
        return False
    _add_children(plan, start, front, kept, scratch, update, to_panel=False)
    return True


@jit()
def substitute_fronts(
    plan: Plan,
    start: int,
    end: int,
    back: bool,
    factor: Floats,
    x: Floats,
    passed: Floats,
) -> None:
    """Substitute forward or back through a range of fronts, in the one right-hand side `x`.

    `passed` holds the values on each front's border.
    """
    table = plan.table
    for turn in range(start, end):
        front = start + end - 1 - turn if back else turn
        pivots = table[front, PIVOTS]
        first = table[front, ROWS]
        own = x[3 * table[front, FIRST] :]
        border = passed[3 * first :]
        # Going back, the border is solved already. Going forward, it sums what the children pass.
        for i in range(table[front, BORDER]):
            for c in range(3):
                value = x[uint64(plan.rows[first + i] * 3 + c)] if back else 0.0
                border[uint64(i * 3 + c)] = value
        if not back:
            for number in range(table[front, CHILDREN], table[front + 1, CHILDREN]):
                child = plan.children[number]
                for i in range(table[child, ROWS], table[child + 1, ROWS]):
                    place = plan.in_parent[i]
                    for c in range(3):
                        value = passed[uint64(i * 3 + c)]
                        if place < pivots:
                            own[uint64(place * 3 + c)] += value
                        else:
                            border[uint64((place - pivots) * 3 + c)] += value
        panel = factor[table[front, PANEL] :]
        substitute(panel, 3 * pivots, 3 * table[front, BORDER], back, own, border)
