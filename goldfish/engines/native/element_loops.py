"""The compiled loops on whole elements, by sum factorization, `LANES` elements at a time.

A basis function is a product N(u) M(v) and the Gauss points form a grid, so each sum over an
element is two small matrix products, one for each direction (Antolin, Buffa, Calabrò, Martinelli
and Sangalli, Comput. Methods Appl. Mech. Engrg. 285, 2015).

Throughout, an element has `q` Gauss points each way, `m` functions of u and `n` functions of v.
All arrays have the elements of a batch as their last axis. Sizes and offsets count such vectors.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from goldfish.runtime.jit import inner, jit
from goldfish.runtime.lanes import LANES, fma, load, splat, store, times
from goldfish.values import Floats, Ints

_BY_U = (0, 1, 0, 2, 1, 0)
"""How often each row of a jet is differentiated by u."""
_BY_V = (0, 0, 1, 0, 1, 2)
"""How often by v."""


class Batches(NamedTuple):
    """Elements of one degree. The points of a batch are numbered by v, by u, and by lane.

    Attributes:
        nodes: The control points ``(batches, m * n, lanes)``.
        nurbs_weights: Their weights, in the same shape.
        basis_u: The B-splines of u with two derivatives, ``(batches, 3, q, m, lanes)``.
        basis_v: Those of v, ``(batches, 3, q, n, lanes)``.
        du: The quadrature weights along u, ``(batches, q, lanes)``.
        dv: Those along v.
    """

    nodes: Ints
    nurbs_weights: Floats
    basis_u: Floats
    basis_v: Floats
    du: Floats
    dv: Floats


Matrix = tuple[Floats, int, int, int]
"""An array; the offset of the first entry; and the steps from row to row and column to column."""


@inner(forceinline=True)
def _sizes(batches: Batches) -> tuple[int, int, int]:
    """The sizes q, m and n."""
    return batches.basis_u.shape[2], batches.basis_u.shape[3], batches.basis_v.shape[3]


@inner()
def _multiply(
    left: Matrix, right: Matrix, result: Matrix, rows: int, terms: int, columns: int, add: bool
) -> None:
    """In each lane, write or `add` the product ``z[i, j] = Σₖ x[i, k] y[k, j]``.

    Four rows are summed at once, so that they share each load of y and do not wait for each other.
    """
    x, x_start, x_row, x_column = left
    y, y_start, y_row, y_column = right
    z, z_start, z_row, z_column = result
    x_row = LANES * x_row
    z_row = LANES * z_row
    zero = splat(0.0)
    for i in range(0, rows, 4):
        # Past the last row, that row is computed again.
        i1 = min(i + 1, rows - 1)
        i2 = min(i + 2, rows - 1)
        i3 = min(i + 3, rows - 1)
        for j in range(columns):
            z_at = LANES * (z_start + j * z_column)
            sum0 = sum1 = sum2 = sum3 = zero
            if add:
                sum0 = load(z, z_at + i * z_row)
                sum1 = load(z, z_at + i1 * z_row)
                sum2 = load(z, z_at + i2 * z_row)
                sum3 = load(z, z_at + i3 * z_row)
            for k in range(terms):
                x_at = LANES * (x_start + k * x_column)
                factor = load(y, LANES * (y_start + k * y_row + j * y_column))
                sum0 = fma(load(x, x_at + i * x_row), factor, sum0)
                sum1 = fma(load(x, x_at + i1 * x_row), factor, sum1)
                sum2 = fma(load(x, x_at + i2 * x_row), factor, sum2)
                sum3 = fma(load(x, x_at + i3 * x_row), factor, sum3)
            store(z, z_at + i * z_row, sum0)
            store(z, z_at + i1 * z_row, sum1)
            store(z, z_at + i2 * z_row, sum2)
            store(z, z_at + i3 * z_row, sum3)


@jit()
def gather(
    batches: Batches, begin: int, end: int, coefficients: Floats, out: Floats, work: Floats
) -> None:
    """Write the jets of a field's numerator to `out` ``(components, 6, points)``.

    The numerator is ``Σᵢ Nᵢ(u) Σⱼ Mⱼ(v) wᵢⱼ cᵢⱼ``, with the NURBS weights w and coefficients c.
    """
    q, m, n = _sizes(batches)
    basis_u = batches.basis_u.ravel()
    basis_v = batches.basis_v.ravel()
    jets = out.ravel()
    sums_at = m * n  # `work` holds w c (m, n), and then the sums over j (3, q, m)
    for batch in range(begin, end):
        for component in range(len(out)):
            for k in range(m * n):
                for lane in range(LANES):
                    node = uint64(batches.nodes[batch, k, lane])
                    weight = batches.nurbs_weights[batch, k, lane]
                    work[k * LANES + lane] = coefficients[node, component] * weight
            along_v = (basis_v, batch * 3 * q * n, n, 1)
            _multiply(along_v, (work, 0, 1, n), (work, sums_at, m, 1), 3 * q, n, m, add=False)
            for d in range(6):
                sums = (work, sums_at + _BY_V[d] * q * m, m, 1)
                along_u = (basis_u, (3 * batch + _BY_U[d]) * q * m, 1, m)
                jet_at = (6 * component + d) * (out.shape[2] // LANES) + batch * q * q
                _multiply(sums, along_u, (jets, jet_at, q, 1), q, m, q, add=False)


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
    q, m, n = _sizes(batches)
    values = results.ravel()
    stride = results.shape[1] // LANES
    # `work` holds the element vector (m, n), both weighted bases, and the sums over u (3, q, m).
    u_at = m * n
    v_at = u_at + 3 * q * m
    sums_at = v_at + 3 * q * n
    for batch in range(begin, end):
        _weighted_basis(batches.basis_u, batches.du, batch, work, u_at)
        _weighted_basis(batches.basis_v, batches.dv, batch, work, v_at)
        first_point = (batch - begin) * q * q
        for column in range(len(slots)):
            _clear(work, sums_at, 3 * q * m)
            for d in range(6):
                if slots[column, d] >= 0:
                    integrand = (values, slots[column, d] * stride + first_point, q, 1)
                    along_u = (work, u_at + _BY_U[d] * q * m, m, 1)
                    sums = (work, sums_at + _BY_V[d] * q * m, m, 1)
                    _multiply(integrand, along_u, sums, q, q, m, add=True)
            along_v = (work, v_at, n, 1)
            _multiply((work, sums_at, 1, m), along_v, (work, 0, n, 1), m, 3 * q, n, add=False)
            for k in range(m * n):
                for lane in range(LANES):
                    value = scale * work[k * LANES + lane] * batches.nurbs_weights[batch, k, lane]
                    out[uint64(batches.nodes[batch, k, lane]), column] += value


@inner(forceinline=True)
def _clear(work: Floats, start: int, count: int) -> None:
    for k in range(start, start + count):
        store(work, LANES * k, splat(0.0))


@inner()
def _weighted_basis(basis: Floats, weights: Floats, batch: int, work: Floats, start: int) -> None:
    """Write a batch's B-splines ``(3, q, m)`` times their quadrature weights."""
    q = basis.shape[2]
    m = basis.shape[3]
    for row in range(3 * q):
        weight = load(weights, LANES * (batch * q + row % q))
        for k in range(row * m, (row + 1) * m):
            value = load(basis, LANES * (batch * 3 * q * m + k))
            store(work, LANES * (start + k), times(weight, value))


@inner()
def _weighted_products(
    basis: Floats, weights: Floats, batch: int, work: Floats, start: int
) -> None:
    """Write the products ``(3, 3, q, m, m)`` of two B-splines and their quadrature weight."""
    q = basis.shape[2]
    m = basis.shape[3]
    for row in range(9 * q):
        weight = load(weights, LANES * (batch * q + row % q))
        first = ((3 * batch + row // (3 * q)) * q + row % q) * m
        second = (3 * batch * q + row % (3 * q)) * m
        for a in range(m):
            factor = times(weight, load(basis, LANES * (first + a)))
            for b in range(m):
                product = times(factor, load(basis, LANES * (second + b)))
                store(work, LANES * (start + (row * m + a) * m + b), product)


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
    """Add the element matrices to `blocks` ``(entries, 9)``.

    ``slots[3 * i + j, d, e]`` is the result that couples row `d` of component `i` with row `e` of
    component `j`, or -1. `positions` ``(batches, lanes, m * n, m * n)`` gives the block of each
    pair of control points. Of a `symmetric` matrix, only the pairs with i ≤ j are integrated.
    """
    q, m, n = _sizes(batches)
    values = results.ravel()
    stride = results.shape[1] // LANES
    mm = m * m
    nn = n * n
    # `work` holds the element matrix (9, mm, nn), the products of each direction's B-splines,
    # and the sums over v (3, 3, q, nn).
    u_at = 9 * mm * nn
    v_at = u_at + 9 * q * mm
    sums_at = v_at + 9 * q * nn
    sources = np.empty(9, np.uint64)
    for batch in range(begin, end):
        _weighted_products(batches.basis_u, batches.du, batch, work, u_at)
        _weighted_products(batches.basis_v, batches.dv, batch, work, v_at)
        first_point = (batch - begin) * q * q
        for pair in range(9):
            if symmetric and pair // 3 > pair % 3:
                continue
            _clear(work, sums_at, 9 * q * nn)
            for term in range(36):
                d = term // 6
                e = term % 6
                if slots[pair, d, e] >= 0:
                    integrand = (values, slots[pair, d, e] * stride + first_point, 1, q)
                    along_v = (work, v_at + (3 * _BY_V[d] + _BY_V[e]) * q * nn, nn, 1)
                    sums = (work, sums_at + (3 * _BY_U[d] + _BY_U[e]) * q * nn, nn, 1)
                    _multiply(integrand, along_v, sums, q, q, nn, add=True)
            along_u = (work, u_at, 1, mm)
            matrix = (work, pair * mm * nn, nn, 1)
            _multiply(along_u, (work, sums_at, nn, 1), matrix, mm, 9 * q, nn, add=False)

        # Function a is the product of function a // n of u and function a % n of v.
        for a in range(m * n):
            for b in range(m * n):
                entry = (a // n * m + b // n) * nn + a % n * n + b % n
                transposed_entry = (b // n * m + a // n) * nn + b % n * n + a % n
                for pair in range(9):
                    i = pair // 3
                    j = pair % 3
                    if symmetric and i > j:
                        source = (3 * j + i) * mm * nn + transposed_entry
                    else:
                        source = pair * mm * nn + entry
                    sources[pair] = LANES * source
                for lane in range(LANES):
                    weight_a = batches.nurbs_weights[batch, a, lane]
                    weight_b = batches.nurbs_weights[batch, b, lane]
                    factor = scale * weight_a * weight_b
                    block = uint64(positions[batch, lane, a, b])
                    for pair in range(9):
                        blocks[block, pair] += factor * work[sources[pair] + uint64(lane)]
