"""The compiled loops between spline coefficients and values at points that form no grid."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from goldfish.runtime.jit import inner, jit
from goldfish.runtime.lanes import LANES, fma, load, splat, store
from goldfish.values import Floats, Ints

_VANISHING = 1e-14
"""Below this share of the largest in its row of the jet, a basis function is round-off."""

BLOCK_SIZE = 2 * LANES
"""The room for a 3 x 3 block in a work array: two vectors, so that the next block is aligned."""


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
    cells = len(starts) - 1
    rows, width = basis.shape[1:]
    sizes = np.zeros(cells, np.int64)
    kept_nodes = np.empty(cells * width, np.int64)
    kept_values = np.empty(basis.size)
    columns = np.empty(width, np.int64)
    largest = np.empty((rows, width + 1))  # of each function, and in the last column of all
    node_count = 0
    value_count = 0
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
                if largest[d, k] > _VANISHING * largest[d, width]:
                    columns[sizes[c]] = k
                    sizes[c] += 1
                    kept_nodes[node_count] = nodes[starts[c], k]
                    node_count += 1
                    break
        for q in range(starts[c], starts[c + 1]):
            for d in range(rows):
                for k in range(sizes[c]):
                    kept_values[value_count] = basis[q, d, columns[k]]
                    value_count += 1
    return sizes, kept_nodes[:node_count], kept_values[:value_count]


@inner(forceinline=True)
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
        first = cells.points[c]
        local = np.empty(len(nodes))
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
        first = cells.points[c]
        local = np.zeros((out.shape[1], len(nodes)))
        for q in range(cells.points[c + 1] - first):
            for r in range(len(rows)):
                factor = scale * results[r, first - cells.points[begin] + q]
                column = columns[r]
                row = q * cells.rows + rows[r]
                for k in range(uint64(len(nodes))):
                    local[column, k] += factor * basis[row, k]
        for k in range(len(nodes)):
            for column in range(out.shape[1]):
                out[nodes[k], column] += local[column, k]


@jit()
def block_positions(
    functions: Ints, members: Ints, indptr: Ints, indices: Ints
) -> tuple[Ints, np.ndarray]:
    """Find each cell's pairs of control points in the CSR pattern `indptr`, `indices`.

    Cell `c` has the control points ``members[functions[c]:functions[c + 1]]``. Returns where each
    cell's pairs start, and the pattern's entry for each pair.
    """
    starts = np.zeros(len(functions), np.int64)
    for c in range(len(starts) - 1):
        starts[c + 1] = starts[c] + (functions[c + 1] - functions[c]) ** 2
    positions = np.empty(starts[-1], np.int32)
    entry_of_column = np.empty(len(indptr), np.int64)
    for c in range(len(starts) - 1):
        nodes = members[functions[c] : functions[c + 1]]
        for a in range(len(nodes)):
            for k in range(indptr[nodes[a]], indptr[nodes[a] + 1]):
                entry_of_column[indices[k]] = k
            for b in range(len(nodes)):
                positions[starts[c] + a * len(nodes) + b] = entry_of_column[nodes[b]]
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
    component `j`, or -1. With those 3 x 3 matrices C and the basis B, a point adds
    ``Σ_d B[d, a] (Σ_e C[d, e] B[e, b])`` to the block of the control points a and b.

    The first eight entries of a block are handled as one vector, and the ninth beside it. `work`
    holds the blocks C[d, :] of one d, and then the inner sums for each b and d.
    """
    rows = cells.rows
    for c in range(begin, end):
        nodes, basis = _cell(cells, c)
        count = len(nodes)
        first = cells.points[c]
        for q in range(cells.points[c + 1] - first):
            point = first - cells.points[begin] + q
            for d in range(rows):
                for e in range(rows):
                    for pair in range(9):
                        slot = slots[pair, d, e]
                        coupling = scale * results[slot, point] if slot >= 0 else 0.0
                        work[uint64(BLOCK_SIZE * e + pair)] = coupling
                for b in range(count):
                    eight = splat(0.0)
                    ninth = 0.0
                    for e in range(rows):
                        value = basis[uint64(q * rows + e), uint64(b)]
                        eight = fma(splat(value), load(work, BLOCK_SIZE * e), eight)
                        ninth += value * work[uint64(BLOCK_SIZE * e + 8)]
                    sum_at = BLOCK_SIZE * (rows + b * rows + d)
                    store(work, sum_at, eight)
                    work[uint64(sum_at + 8)] = ninth
            for a in range(count):
                for b in range(count):
                    block = positions[uint64(starts[c] + a * count + b)]
                    eight = load(blocks, 9 * block)
                    ninth = blocks[uint64(block), 8]
                    for d in range(rows):
                        value = basis[uint64(q * rows + d), uint64(a)]
                        sum_at = BLOCK_SIZE * (rows + b * rows + d)
                        eight = fma(splat(value), load(work, sum_at), eight)
                        ninth += value * work[uint64(sum_at + 8)]
                    store(blocks, 9 * block, eight)
                    blocks[uint64(block), 8] = ninth
