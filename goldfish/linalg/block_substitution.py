"""Forward and back substitution through the fronts, for many right-hand sides at once.

The values of one unknown are adjacent, and fill whole vectors of `LANES`. An entry of the factor is
then read once, and multiplies a vector. That is the inner kernel of a matrix-matrix product (Goto
and van de Geijn, ACM TOMS 34, 2008). BLAS would first copy each panel, which takes longer than the
product itself for the dozen columns of an eigenproblem.
"""

from typing import Any

from numba import uint64

from goldfish.linalg.fronts import BORDER, CHILDREN, FIRST, PANEL, PIVOTS, ROWS, Plan
from goldfish.runtime.jit import inner, jit
from goldfish.runtime.lanes import LANES, fma, load, splat, store, times
from goldfish.values import Floats

_GROUP = 6
"""Columns of a panel to a pass: two control points. Their vectors fit in the registers."""

Rows = tuple[Floats, int, int]
"""Some rows of right-hand sides: their array, where the first starts, and how many they are."""
Strip = tuple[Floats, int, int, int]
"""Some columns of a panel: the factor, the place of the first entry, the step from one column to
the next, and the number of columns. That is `_GROUP`, or half of it."""


@inner(forceinline=True)
def _entry(factor: Floats, at: int) -> Any:
    return splat(factor[uint64(at)])


@inner()
def _subtract(strip: Strip, x: Floats, solved_at: int, rows: Rows, width: int) -> None:
    """``rows -= strip · solved``, where `solved` are the strip's own unknowns in `x`."""
    factor, at, step, columns = strip
    target, start, count = rows
    # A half strip takes its columns twice, the second time with no weight.
    half = 3 * step if columns == _GROUP else 0
    second_at = solved_at + (3 * width if columns == _GROUP else 0)
    minus = splat(-1.0)
    second_sign = splat(-1.0 if columns == _GROUP else 0.0)
    for lane in range(0, width, LANES):
        x0 = times(minus, load(x, solved_at + lane))
        x1 = times(minus, load(x, solved_at + width + lane))
        x2 = times(minus, load(x, solved_at + 2 * width + lane))
        x3 = times(second_sign, load(x, second_at + lane))
        x4 = times(second_sign, load(x, second_at + width + lane))
        x5 = times(second_sign, load(x, second_at + 2 * width + lane))
        for i in range(count):
            place = start + i * width + lane
            total = fma(_entry(factor, at + i), x0, load(target, place))
            total = fma(_entry(factor, at + step + i), x1, total)
            total = fma(_entry(factor, at + 2 * step + i), x2, total)
            total = fma(_entry(factor, at + half + i), x3, total)
            total = fma(_entry(factor, at + half + step + i), x4, total)
            total = fma(_entry(factor, at + half + 2 * step + i), x5, total)
            store(target, place, total)


@inner()
def _subtract_transposed(strip: Strip, x: Floats, open_at: int, rows: Rows, width: int) -> None:
    """``open -= stripᵀ · rows``, where `open` are the strip's own unknowns in `x`."""
    factor, at, step, columns = strip
    source, start, count = rows
    half = 3 * step if columns == _GROUP else 0
    for lane in range(0, width, LANES):
        s0 = s1 = s2 = s3 = s4 = s5 = splat(0.0)
        for i in range(count):
            value = load(source, start + i * width + lane)
            s0 = fma(_entry(factor, at + i), value, s0)
            s1 = fma(_entry(factor, at + step + i), value, s1)
            s2 = fma(_entry(factor, at + 2 * step + i), value, s2)
            s3 = fma(_entry(factor, at + half + i), value, s3)
            s4 = fma(_entry(factor, at + half + step + i), value, s4)
            s5 = fma(_entry(factor, at + half + 2 * step + i), value, s5)
        place = open_at + lane
        _take_from(x, place, s0)
        _take_from(x, place + width, s1)
        _take_from(x, place + 2 * width, s2)
        if columns == _GROUP:
            _take_from(x, place + 3 * width, s3)
            _take_from(x, place + 4 * width, s4)
            _take_from(x, place + 5 * width, s5)


@inner(forceinline=True)
def _take_from(x: Floats, place: int, value: Any) -> None:
    store(x, place, fma(splat(-1.0), value, load(x, place)))


@inner()
def _solve_triangle(strip: Strip, back: bool, x: Floats, start: int, width: int) -> None:
    """Solve with the triangle on top of a strip, or `back` with its transpose."""
    factor, at, step, columns = strip
    for turn in range(columns):
        j = columns - 1 - turn if back else turn
        inverse = splat(1 / factor[uint64(at + j * step + j)])
        for lane in range(0, width, LANES):
            total = load(x, start + j * width + lane)
            for before in range(turn):
                i = columns - 1 - before if back else before
                entry = factor[uint64(at + min(i, j) * step + max(i, j))]
                total = fma(splat(-entry), load(x, start + i * width + lane), total)
            store(x, start + j * width + lane, times(inverse, total))


@inner()
def _add(source: Floats, source_at: int, target: Floats, target_at: int, count: int) -> None:
    for k in range(0, count, LANES):
        total = fma(splat(1.0), load(source, source_at + k), load(target, target_at + k))
        store(target, target_at + k, total)


@jit()
def substitute_blocks(
    plan: Plan,
    start: int,
    end: int,
    back: bool,
    factor: Floats,
    rights: Floats,
    passed: Floats,
) -> None:
    """As `substitute_fronts`, for `rights` whose number is a multiple of `LANES`."""
    x = rights.ravel()
    width = rights.shape[1]
    table = plan.table
    per_node = 3 * width
    for turn in range(start, end):
        front = start + end - 1 - turn if back else turn
        first = table[front, ROWS]
        own_at = per_node * table[front, FIRST]
        border_at = per_node * first
        for place in range(border_at, per_node * table[front + 1, ROWS], LANES):
            store(passed, place, splat(0.0))
        if back:
            for i in range(first, table[front + 1, ROWS]):
                _add(x, plan.rows[i] * per_node, passed, i * per_node, per_node)
        else:
            for number in range(table[front, CHILDREN], table[front + 1, CHILDREN]):
                child = plan.children[number]
                for i in range(table[child, ROWS], table[child + 1, ROWS]):
                    beyond = plan.in_parent[i] - table[front, PIVOTS]
                    if beyond < 0:
                        _add(
                            passed, i * per_node, x, own_at + plan.in_parent[i] * per_node, per_node
                        )
                    else:
                        _add(passed, i * per_node, passed, border_at + beyond * per_node, per_node)

        k = 3 * table[front, PIVOTS]
        height = k + 3 * table[front, BORDER]
        border = (passed, border_at, height - k)
        groups = (k + _GROUP - 1) // _GROUP
        for group in range(groups):
            j = _GROUP * (groups - 1 - group if back else group)
            columns = min(_GROUP, k - j)
            column_at = table[front, PANEL] + j * height
            triangle = (factor, column_at + j, height, columns)
            inside = (factor, column_at + j + columns, height, columns)
            below = (factor, column_at + k, height, columns)
            at = own_at + j * width
            later = (x, at + columns * width, k - j - columns)
            if back:
                _subtract_transposed(inside, x, at, later, width)
                _subtract_transposed(below, x, at, border, width)
            _solve_triangle(triangle, back, x, at, width)
            if not back:
                _subtract(inside, x, at, later, width)
                _subtract(below, x, at, border, width)
