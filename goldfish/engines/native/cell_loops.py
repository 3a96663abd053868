"""The compiled loops between spline coefficients and values at points of curves, or at any."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from goldfish.runtime.jit import inner, jit
from goldfish.runtime.lanes import LANES, fma, load, splat, store
from goldfish.values import Floats, Ints


class Cells(NamedTuple):
    """Runs of quadrature points at which the same basis functions live.

    Cell `c` has the points from ``points[c]`` up to ``points[c + 1]``, and the control points
    ``nodes[functions[c]:functions[c + 1]]``. Its basis, an array ``(points, rows, functions)``,
    starts at ``basis[values[c]]``.
    """

    points: Ints
    functions: Ints
    values: Ints
    nodes: Ints
    basis: Floats
    rows: int


@jit()
def compress(starts: Ints, nodes: Ints, basis: Floats) -> tuple[Ints, Ints, Floats]:
    """Drop from each cell the functions that vanish at all its points, as most do on an edge.

    `nodes` ``(points, k)`` and `basis` ``(points, rows, k)`` are given point by point. Returns
    the number of functions of each cell, and `Cells.nodes` and `Cells.basis`.
    """
    cells, (rows, width) = len(starts) - 1, basis.shape[1:]
    sizes, kept = np.zeros(cells, np.int64), np.empty(cells * width, np.int64)
    values, columns = np.empty(basis.size), np.empty(width, np.int64)
    largest = np.empty((rows, width + 1))
    node = value = 0
    for c in range(cells):
        for d in range(rows):
            largest[d, width] = 0.0
            for k in range(width):
                largest[d, k] = 0.0
                for q in range(starts[c], starts[c + 1]):
                    largest[d, k] = max(largest[d, k], abs(basis[q, d, k]))
                largest[d, width] = max(largest[d, width], largest[d, k])
        for k in range(width):
            for d in range(rows):
                if largest[d, k] > 1e-14 * largest[d, width]:
                    columns[sizes[c]], kept[node] = k, nodes[starts[c], k]
                    sizes[c], node = sizes[c] + 1, node + 1
                    break
        for q in range(starts[c], starts[c + 1]):
            for d in range(rows):
                for k in range(sizes[c]):
                    values[value] = basis[q, d, columns[k]]
                    value += 1
    return sizes, kept[:node], values[:value]


@inner(inline="always")
def _cell(cells: Cells, c: int) -> tuple[Ints, Floats]:
    """A cell's control points, and its basis as a matrix ``(points * rows, functions)``."""
    nodes = cells.nodes[cells.functions[c] : cells.functions[c + 1]]
    basis = cells.basis[cells.values[c] : cells.values[c + 1]]
    return nodes, basis.reshape((len(basis) // len(nodes), len(nodes)))


@jit(fastmath={"reassoc", "contract"})
def gather(cells: Cells, begin: int, end: int, coefficients: Floats, out: Floats) -> None:
    """Write the jets of a field ``(nodes, components)`` to `out` ``(components, rows, points)``."""
    for c in range(begin, end):
        nodes, basis = _cell(cells, c)
        first, local = cells.points[c], np.empty(len(nodes))
        for component in range(coefficients.shape[1]):
            for k in range(len(nodes)):
                local[k] = coefficients[nodes[k], component]
            for q in range(cells.points[c + 1] - first):
                for d in range(cells.rows):
                    total = 0.0
                    for k in range(uint64(len(nodes))):
                        total += basis[q * cells.rows + d, k] * local[k]
                    out[component, d, first + q] = total


@jit(fastmath={"contract"})
def scatter_vector(
    cells: Cells,
    begin: int,
    end: int,
    results: Floats,
    columns: Ints,
    rows: Ints,
    scale: float,
    out: Floats,
) -> None:
    """Add to `out` ``(nodes, columns)`` the integrals of `results` times the basis.

    Result `r` goes with row ``rows[r]`` of the jets, into column ``columns[r]``.
    """
    for c in range(begin, end):
        nodes, basis = _cell(cells, c)
        first, local = cells.points[c], np.zeros((out.shape[1], len(nodes)))
        for q in range(cells.points[c + 1] - first):
            for r in range(len(rows)):
                factor = scale * results[r, first - cells.points[begin] + q]
                column, row = columns[r], q * cells.rows + rows[r]
                for k in range(uint64(len(nodes))):
                    local[column, k] += factor * basis[row, k]
        for k in range(len(nodes)):
            for column in range(out.shape[1]):
                out[nodes[k], column] += local[column, k]


@jit()
def block_positions(
    functions: Ints, members: Ints, indptr: Ints, indices: Ints
) -> tuple[Ints, np.ndarray]:
    """Where each cell's pairs of control points start, and where each stands in a pattern."""
    starts = np.zeros(len(functions), np.int64)
    for c in range(len(starts) - 1):
        starts[c + 1] = starts[c] + (functions[c + 1] - functions[c]) ** 2
    positions, where = np.empty(starts[-1], np.int32), np.empty(len(indptr), np.int64)
    for c in range(len(starts) - 1):
        nodes = members[functions[c] : functions[c + 1]]
        for a in range(len(nodes)):
            for k in range(indptr[nodes[a]], indptr[nodes[a] + 1]):
                where[indices[k]] = k
            for b in range(len(nodes)):
                positions[starts[c] + a * len(nodes) + b] = where[nodes[b]]
    return starts, positions


@jit(fastmath={"contract"})
def scatter_matrix(
    cells: Cells,
    begin: int,
    end: int,
    results: Floats,
    slots: Ints,
    scale: float,
    starts: Ints,
    positions: np.ndarray,
    blocks: Floats,
    work: Floats,
) -> None:
    """Add the matrices of the cells from `begin` to `end` to the 3 x 3 `blocks`.

    ``slots[3 * i + j, d, e]`` is the result that couples row `d` of component `i` with row `e` of
    component `j`, or -1. A block is handled as one vector, and its ninth entry beside it.
    """
    rows, room = cells.rows, 2 * LANES
    for c in range(begin, end):
        nodes, basis = _cell(cells, c)
        n, first = len(nodes), cells.points[c]
        for q in range(cells.points[c + 1] - first):
            for d in range(rows):
                for e in range(rows):
                    for pair in range(9):
                        slot, column = slots[pair, d, e], first - cells.points[begin] + q
                        work[uint64(room * e + pair)] = (
                            scale * results[slot, column] if slot >= 0 else 0.0
                        )
                for b in range(n):
                    most, last = splat(0.0), 0.0
                    for e in range(rows):
                        value = basis[uint64(q * rows + e), uint64(b)]
                        most = fma(splat(value), load(work, room * e), most)
                        last += value * work[uint64(room * e + 8)]
                    store(work, room * (rows + b * rows + d), most)
                    work[uint64(room * (rows + b * rows + d) + 8)] = last
            for a in range(n):
                for b in range(n):
                    block = positions[uint64(starts[c] + a * n + b)]
                    most, last = load(blocks, 9 * block), blocks[uint64(block), 8]
                    for d in range(rows):
                        value, at = (
                            basis[uint64(q * rows + d), uint64(a)],
                            room * (rows + b * rows + d),
                        )
                        most = fma(splat(value), load(work, at), most)
                        last += value * work[uint64(at + 8)]
                    store(blocks, 9 * block, most)
                    blocks[uint64(block), 8] = last
