"""The compiled loops on whole elements, `LANES` at a time and one direction after the other.

All arrays have the elements of a batch as their last axis. Sizes and places count such vectors.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from goldfish.runtime.jit import inner, jit
from goldfish.runtime.lanes import LANES, fma, load, splat, store, times
from goldfish.values import Floats, Ints

# How often each row of a jet is differentiated by u, and by v.
_BY_U, _BY_V = (0, 1, 0, 2, 1, 0), (0, 0, 1, 0, 1, 2)


class Batches(NamedTuple):
    """Elements of one degree. The points of a batch are numbered by v, by u, and by lane.

    Attributes:
        nodes: The control points ``(batches, functions of u * functions of v, lanes)``.
        masses: Their NURBS weights.
        u: The B-splines ``(batches, derivatives, points, functions, lanes)``.
        v: Likewise.
        du: The quadrature weights ``(batches, points, lanes)``.
        dv: Likewise.
    """

    nodes: Ints
    masses: Floats
    u: Floats
    v: Floats
    du: Floats
    dv: Floats


Matrix = tuple[Floats, int, int, int]
"""An array; the place of the first entry; and the steps from row to row and column to column."""


@inner()
def _multiply(
    a: Matrix, b: Matrix, c: Matrix, rows: int, inner: int, columns: int, add: bool
) -> None:
    """Write or add ``a @ b`` to `c`, in each lane."""
    (x, x0, xi, xk), (y, y0, yk, yj), (z, z0, zi, zj) = a, b, c
    xi, zi, zero = LANES * xi, LANES * zi, splat(0.0)
    for i in range(0, rows, 4):
        # Past the last row, that row is computed again.
        i1, i2, i3 = min(i + 1, rows - 1), min(i + 2, rows - 1), min(i + 3, rows - 1)
        for j in range(columns):
            to = LANES * (z0 + j * zj)
            s0 = s1 = s2 = s3 = zero
            if add:
                s0, s1 = load(z, to + i * zi), load(z, to + i1 * zi)
                s2, s3 = load(z, to + i2 * zi), load(z, to + i3 * zi)
            for k in range(inner):
                at, factor = LANES * (x0 + k * xk), load(y, LANES * (y0 + k * yk + j * yj))
                s0 = fma(load(x, at + i * xi), factor, s0)
                s1 = fma(load(x, at + i1 * xi), factor, s1)
                s2 = fma(load(x, at + i2 * xi), factor, s2)
                s3 = fma(load(x, at + i3 * xi), factor, s3)
            store(z, to + i * zi, s0)
            store(z, to + i1 * zi, s1)
            store(z, to + i2 * zi, s2)
            store(z, to + i3 * zi, s3)


@jit()
def gather(
    batches: Batches, begin: int, end: int, coefficients: Floats, out: Floats, work: Floats
) -> None:
    """Write the jets of a field's numerator to `out` ``(components, 6, points)``."""
    q, m, n = batches.u.shape[2], batches.u.shape[3], batches.v.shape[3]
    u, v, jets = batches.u.ravel(), batches.v.ravel(), out.ravel()
    for batch in range(begin, end):
        for c in range(len(out)):
            for k in range(m * n):
                for lane in range(LANES):
                    node = uint64(batches.nodes[batch, k, lane])
                    work[k * LANES + lane] = coefficients[node, c] * batches.masses[batch, k, lane]
            _multiply(
                (v, batch * 3 * q * n, n, 1),
                (work, 0, 1, n),
                (work, m * n, m, 1),
                3 * q,
                n,
                m,
                False,
            )
            for d in range(6):
                half, basis = m * n + _BY_V[d] * q * m, (3 * batch + _BY_U[d]) * q * m
                to = (6 * c + d) * (out.shape[2] // LANES) + batch * q * q
                _multiply((work, half, m, 1), (u, basis, 1, m), (jets, to, q, 1), q, m, q, False)


@jit()
def scatter_vector(
    batches: Batches,
    begin: int,
    end: int,
    results: Floats,
    slots: Ints,
    scale: float,
    out: Floats,
    work: Floats,
) -> None:
    """Add to `out` ``(nodes, columns)`` the integrals of `results` times the basis.

    ``slots[column, d]`` is the result that goes with row `d` of the jets, or -1.
    """
    q, m, n = batches.u.shape[2], batches.u.shape[3], batches.v.shape[3]
    values, stride = results.ravel(), results.shape[1] // LANES
    u, v, half = m * n, m * n + 3 * q * m, m * n + 3 * q * (m + n)
    for batch in range(begin, end):
        _weigh(batches.u, batches.du, batch, work, u)
        _weigh(batches.v, batches.dv, batch, work, v)
        for column in range(len(slots)):
            _clear(work, half, 3 * q * m)
            for d in range(6):
                if slots[column, d] >= 0:
                    source = (values, slots[column, d] * stride + (batch - begin) * q * q, q, 1)
                    target = (work, half + _BY_V[d] * q * m, m, 1)
                    _multiply(source, (work, u + _BY_U[d] * q * m, m, 1), target, q, q, m, True)
            _multiply((work, half, 1, m), (work, v, n, 1), (work, 0, n, 1), m, 3 * q, n, False)
            for k in range(m * n):
                for lane in range(LANES):
                    value = scale * work[k * LANES + lane] * batches.masses[batch, k, lane]
                    out[uint64(batches.nodes[batch, k, lane]), column] += value


@inner(inline="always")
def _clear(work: Floats, start: int, count: int) -> None:
    for k in range(start, start + count):
        store(work, LANES * k, splat(0.0))


@inner()
def _weigh(basis: Floats, weights: Floats, batch: int, work: Floats, to: int) -> None:
    """Write a batch's B-splines times their quadrature weights."""
    q, m = basis.shape[2], basis.shape[3]
    for row in range(3 * q):
        weight = load(weights, LANES * (batch * q + row % q))
        for k in range(row * m, (row + 1) * m):
            store(
                work, LANES * (to + k), times(weight, load(basis, LANES * (batch * 3 * q * m + k)))
            )


@inner()
def _products(basis: Floats, weights: Floats, batch: int, work: Floats, to: int) -> None:
    """Write weighted products, by two derivatives, by point, and by two functions."""
    q, m = basis.shape[2], basis.shape[3]
    for row in range(9 * q):
        weight = load(weights, LANES * (batch * q + row % q))
        first = ((3 * batch + row // (3 * q)) * q + row % q) * m
        second = (3 * batch * q + row % (3 * q)) * m
        for a in range(m):
            factor = times(weight, load(basis, LANES * (first + a)))
            for b in range(m):
                product = times(factor, load(basis, LANES * (second + b)))
                store(work, LANES * (to + (row * m + a) * m + b), product)


@jit()
def scatter_matrix(
    batches: Batches,
    begin: int,
    end: int,
    results: Floats,
    slots: Ints,
    symmetric: bool,
    scale: float,
    positions: np.ndarray,
    blocks: Floats,
    work: Floats,
) -> None:
    """Add the element matrices to the 3 x 3 `blocks`, at their `positions`.

    ``slots[3 * i + j, d, e]`` is the result that couples row `d` of component `i` with row `e` of
    component `j`, or -1.
    """
    q, m, n = batches.u.shape[2], batches.u.shape[3], batches.v.shape[3]
    values, stride, mm, nn = results.ravel(), results.shape[1] // LANES, m * m, n * n
    u, v, half = 9 * mm * nn, 9 * mm * (nn + q), 9 * mm * (nn + q) + 9 * q * nn
    sources = np.empty(9, np.uint64)
    for batch in range(begin, end):
        _products(batches.u, batches.du, batch, work, u)
        _products(batches.v, batches.dv, batch, work, v)
        for pair in range(9):
            if symmetric and pair // 3 > pair % 3:
                continue
            _clear(work, half, 9 * q * nn)
            for term in range(36):
                d, e = term // 6, term % 6
                if slots[pair, d, e] >= 0:
                    source = (values, slots[pair, d, e] * stride + (batch - begin) * q * q, 1, q)
                    products = (work, v + (3 * _BY_V[d] + _BY_V[e]) * q * nn, nn, 1)
                    target = (work, half + (3 * _BY_U[d] + _BY_U[e]) * q * nn, nn, 1)
                    _multiply(source, products, target, q, q, nn, True)
            _multiply(
                (work, u, 1, mm),
                (work, half, nn, 1),
                (work, pair * mm * nn, nn, 1),
                mm,
                9 * q,
                nn,
                False,
            )
        for a in range(m * n):
            for b in range(m * n):
                own = (a // n * m + b // n) * nn + a % n * n + b % n
                twin = (b // n * m + a // n) * nn + b % n * n + a % n
                for pair in range(9):
                    turned = symmetric and pair // 3 > pair % 3
                    at = (
                        (pair % 3 * 3 + pair // 3) * mm * nn + twin
                        if turned
                        else pair * mm * nn + own
                    )
                    sources[pair] = LANES * at
                for lane in range(LANES):
                    factor = scale * batches.masses[batch, a, lane] * batches.masses[batch, b, lane]
                    block = uint64(positions[batch, lane, a, b])
                    for pair in range(9):
                        blocks[block, pair] += factor * work[sources[pair] + uint64(lane)]
