"""The compiled loops between spline coefficients and values at quadrature points."""

from typing import NamedTuple

import numpy as np
from numba import njit, uint64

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


@njit(cache=True, nogil=True)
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


@njit(cache=True, nogil=True, inline="always")
def _cell(cells: Cells, c: int) -> tuple[Ints, Floats]:
    """A cell's control points, and its basis as a matrix ``(points * rows, functions)``."""
    nodes = cells.nodes[cells.functions[c] : cells.functions[c + 1]]
    basis = cells.basis[cells.values[c] : cells.values[c + 1]]
    return nodes, basis.reshape((len(basis) // len(nodes), len(nodes)))


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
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


@njit(cache=True, nogil=True, fastmath={"contract"})
def scatter_vector(
    cells: Cells,
    begin: int,
    end: int,
    results: Floats,
    columns: Ints,
    rows: Ints,
    weights: Floats,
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
                factor = weights[first + q] * results[r, first - cells.points[begin] + q]
                column, row = columns[r], q * cells.rows + rows[r]
                for k in range(uint64(len(nodes))):
                    local[column, k] += factor * basis[row, k]
        for k in range(len(nodes)):
            for column in range(out.shape[1]):
                out[nodes[k], column] += local[column, k]


@njit(cache=True, nogil=True)
def block_positions(cells: Cells, indptr: Ints, indices: Ints) -> tuple[Ints, Ints]:
    """Where each cell's pairs of control points start, and where each stands in a pattern."""
    starts = np.zeros(len(cells.points), np.int64)
    for c in range(len(starts) - 1):
        starts[c + 1] = starts[c] + (cells.functions[c + 1] - cells.functions[c]) ** 2
    positions, where = np.empty(starts[-1], np.int64), np.empty(len(indptr), np.int64)
    for c in range(len(starts) - 1):
        nodes = cells.nodes[cells.functions[c] : cells.functions[c + 1]]
        for a in range(len(nodes)):
            for k in range(indptr[nodes[a]], indptr[nodes[a] + 1]):
                where[indices[k]] = k
            for b in range(len(nodes)):
                positions[starts[c] + a * len(nodes) + b] = where[nodes[b]]
    return starts, positions


@njit(cache=True, nogil=True, fastmath={"contract"})
def scatter_matrix(
    cells: Cells,
    begin: int,
    end: int,
    results: Floats,
    slots: Ints,
    pairs: Ints,
    weights: Floats,
    starts: Ints,
    positions: Ints,
    blocks: Floats,
) -> None:
    """Add the element matrices of the cells from `begin` to `end` to the 3 x 3 `blocks`.

    ``slots[d, pair, e]`` is the result that couples the jets' rows `d` and `e` in one pair of
    components, or -1. ``pairs[i, j]`` numbers those pairs; ``~pair`` is a transposed one.
    """
    count, rows, offset = slots.shape[1], cells.rows, cells.points[begin]
    last, h = rows - 1, np.empty(6)
    for c in range(begin, end):
        nodes, basis = _cell(cells, c)
        first, n = cells.points[c], len(nodes)
        weighted = np.empty((len(basis), count, n))
        for q in range(cells.points[c + 1] - first):
            weight, column = weights[first + q], first - offset + q
            b0, b1, b2 = basis[q * rows], basis[q * rows + 1], basis[q * rows + 2]
            b3, b4, b5 = (
                basis[q * rows + last - 2],
                basis[q * rows + last - 1],
                basis[q * rows + last],
            )
            for d in range(rows):
                for pair in range(count):
                    for e in range(6):
                        slot = slots[d, pair, e]
                        h[e] = weight * results[slot, column] if slot >= 0 else 0.0
                    h0, h1, h2, h3, h4, h5 = h[0], h[1], h[2], h[3], h[4], h[5]
                    row = uint64(q * rows + d)
                    for k in range(uint64(n)):
                        low = h0 * b0[k] + h1 * b1[k] + h2 * b2[k]
                        weighted[row, pair, k] = low + h3 * b3[k] + h4 * b4[k] + h5 * b5[k]
        local = np.dot(basis.T, weighted.reshape((len(basis), count * n)))
        for i in range(3):
            for j in range(3):
                pair = pairs[i, j]
                shift = uint64(n * (pair if pair >= 0 else ~pair))
                for a in range(uint64(n)):
                    at = uint64(starts[c]) + a * uint64(n)
                    for b in range(uint64(n)):
                        value = local[a, shift + b] if pair >= 0 else local[b, shift + a]
                        blocks[uint64(positions[at + b]), i, j] += value
