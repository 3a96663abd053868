"""Many patches packed into flat arrays, and compiled evaluation on them.

Control points are numbered patch after patch, with v running fastest. A *jet* is a value with
its parametric derivatives, in the order 1, u, v, uu, uv, vv.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from goldfish.runtime.jit import inner, jit
from goldfish.splines.basis import basis_in_span, find_span
from goldfish.values import Floats, Ints

# The columns of `Atlas.layout`; the first three stand twice, for u and for v.
DEGREE, COUNT, KNOTS, FIRST, RATIONAL = 0, 2, 4, 6, 7

_U_BASIS, _V_BASIS, _WORK_ROWS = 6, 9, 12
"""In a `workspace`, six rows of jets come first, and then three for each univariate basis."""
_NEGLIGIBLE = 1e-14
"""Of the largest function at a point. A smaller one is zero but for round-off, as on a knot."""


class Atlas(NamedTuple):
    """The knots, weights and control points ``(nodes, 3)`` of a list of patches.

    `layout` has a row for each patch: its degrees, its numbers of control points, where its knot
    vectors start, its first control point, and whether it is rational.
    """

    layout: Ints
    knots: Floats
    weights: Floats
    points: Floats


def pack(nets: Sequence[tuple[Floats, Sequence[Floats], Sequence[int], Floats | None]]) -> Atlas:
    """Pack patches given as ``(points, knots, degree, weights)``."""
    layout, all_knots, all_weights, all_points = [], [], [], []
    first_knot = first_node = 0
    for points, (u_knots, v_knots), degree, weights in nets:
        count = points.size // 3
        knot_starts = first_knot, first_knot + len(u_knots)
        layout.append([*degree, *points.shape[:2], *knot_starts, first_node, weights is not None])
        all_knots += [u_knots, v_knots]
        all_weights.append(np.ones(count) if weights is None else weights.ravel())
        all_points.append(points.reshape(-1, 3))
        first_knot += len(u_knots) + len(v_knots)
        first_node += count
    return Atlas(
        np.array(layout, np.int64),
        np.concatenate(all_knots),
        np.concatenate(all_weights),
        np.concatenate(all_points),
    )


@inner()
def workspace(atlas: Atlas) -> Floats:
    """Scratch memory for `rational_basis` and `point_at`."""
    most = 0
    for row in atlas.layout:
        most = max(most, (row[DEGREE] + 1) * (row[DEGREE + 1] + 1))
    return np.empty((_WORK_ROWS, most))


@inner(forceinline=True)
def span_of(layout: Ints, knots: Floats, patch: int, axis: int, x: float) -> int:
    """The index into the packed knots of the span that holds `x`."""
    start = layout[patch, KNOTS + axis]
    first = start + layout[patch, DEGREE + axis]
    last = start + layout[patch, COUNT + axis] - 1
    return find_span(knots, first, last, x)


@inner(forceinline=True)
def _univariate_bases(
    layout: Ints, knots: Floats, patch: int, u: float, v: float, work: Floats
) -> int:
    """Write both univariate bases to `work`, and return the element's first control point."""
    degree_u, degree_v = layout[patch, DEGREE], layout[patch, DEGREE + 1]
    span_u = span_of(layout, knots, patch, 0, u)
    span_v = span_of(layout, knots, patch, 1, v)
    basis_in_span(knots, degree_u, span_u, u, work, _U_BASIS)
    basis_in_span(knots, degree_v, span_v, v, work, _V_BASIS)
    i = span_u - layout[patch, KNOTS] - degree_u
    j = span_v - layout[patch, KNOTS + 1] - degree_v
    return layout[patch, FIRST] + i * layout[patch, COUNT + 1] + j


@inner()
def rational_basis(atlas: Atlas, patch: int, u: float, v: float, work: Floats, nodes: Ints) -> int:
    """Write the jets of the functions that live at a point to ``work[:6]``.

    Their control points go to `nodes`, and their number is returned.
    """
    layout, knots, weights, _ = atlas
    corner = _univariate_bases(layout, knots, patch, u, v, work)
    count = 0
    # With a(u) the weight times the function of u, and b(v) the function of v, the numerator of
    # a NURBS function is a b. The weight function w is the sum of all numerators.
    w = wu = wv = wuu = wuv = wvv = 0.0
    for i in range(layout[patch, DEGREE] + 1):
        for j in range(layout[patch, DEGREE + 1] + 1):
            nodes[count] = corner + i * layout[patch, COUNT + 1] + j
            weight = weights[nodes[count]]
            a = weight * work[_U_BASIS, i]
            da = weight * work[_U_BASIS + 1, i]
            dda = weight * work[_U_BASIS + 2, i]
            b, db, ddb = work[_V_BASIS, j], work[_V_BASIS + 1, j], work[_V_BASIS + 2, j]
            work[0, count], work[1, count], work[2, count] = a * b, da * b, a * db
            work[3, count], work[4, count], work[5, count] = dda * b, da * db, a * ddb
            w += a * b
            wu += da * b
            wv += a * db
            wuu += dda * b
            wuv += da * db
            wvv += a * ddb
            count += 1
    if layout[patch, RATIONAL]:
        # The quotient rule for r = a b / w.
        for k in range(count):
            r = work[0, k] / w
            ru = (work[1, k] - r * wu) / w
            rv = (work[2, k] - r * wv) / w
            work[0, k], work[1, k], work[2, k] = r, ru, rv
            work[3, k] = (work[3, k] - 2 * ru * wu - r * wuu) / w
            work[4, k] = (work[4, k] - ru * wv - rv * wu - r * wuv) / w
            work[5, k] = (work[5, k] - 2 * rv * wv - r * wvv) / w
    return count


@inner()
def point_at(atlas: Atlas, patch: int, u: float, v: float, work: Floats, out: Floats) -> None:
    """Write the position and its two first derivatives to the rows of `out`."""
    layout, knots, weights, points = atlas
    corner = _univariate_bases(layout, knots, patch, u, v, work)
    for c in range(3):
        out[0, c] = out[1, c] = out[2, c] = 0.0
    # x = Σ n P / w, with the numerators n and their sum w as in `rational_basis`.
    w = wu = wv = 0.0
    for i in range(layout[patch, DEGREE] + 1):
        for j in range(layout[patch, DEGREE + 1] + 1):
            node = corner + i * layout[patch, COUNT + 1] + j
            a = weights[node] * work[_U_BASIS, i]
            da = weights[node] * work[_U_BASIS + 1, i]
            n = a * work[_V_BASIS, j]
            nu = da * work[_V_BASIS, j]
            nv = a * work[_V_BASIS + 1, j]
            w += n
            wu += nu
            wv += nv
            for c in range(3):
                out[0, c] += n * points[node, c]
                out[1, c] += nu * points[node, c]
                out[2, c] += nv * points[node, c]
    for c in range(3):
        out[0, c] /= w
        out[1, c] = (out[1, c] - out[0, c] * wu) / w
        out[2, c] = (out[2, c] - out[0, c] * wv) / w


@jit()
def _interpolate(atlas: Atlas, values: Floats, patch: Ints, uv: Floats, rows: int) -> Floats:
    work = workspace(atlas)
    nodes = np.empty(work.shape[1], np.int64)
    out = np.empty((len(uv), rows, values.shape[1]))
    for q in range(len(uv)):
        count = rational_basis(atlas, patch[q], uv[q, 0], uv[q, 1], work, nodes)
        for row in range(rows):
            for c in range(values.shape[1]):
                total = 0.0
                for k in range(count):
                    total += work[row, k] * values[nodes[k], c]
                out[q, row, c] = total
    return out


@jit()
def _tabulate(atlas: Atlas, patch: Ints, uv: Floats, rows: int) -> tuple[Ints, Floats]:
    work = workspace(atlas)
    nodes = np.zeros((len(uv), work.shape[1]), np.int64)
    values = np.zeros((len(uv), rows, work.shape[1]))
    for q in range(len(uv)):
        count = rational_basis(atlas, patch[q], uv[q, 0], uv[q, 1], work, nodes[q])
        for k in range(count):
            for row in range(rows):
                values[q, row, k] = work[row, k]
    return nodes, values


def _places(patch: ArrayLike, uv: ArrayLike) -> tuple[Ints, Floats]:
    """Patches ``(n,)`` and parameters ``(n, 2)``, in the one type that is compiled for."""
    places = np.array(uv, dtype=float, order="C").reshape(-1, 2)
    patches = np.empty(len(places), np.int64)
    patches[:] = patch
    return patches, places


def interpolate(
    atlas: Atlas, values: Floats, patch: ArrayLike, uv: ArrayLike, rows: int = 1
) -> Floats:
    """The first `rows` entries of a field's jet at points: ``(points, rows, components)``."""
    columns = np.ascontiguousarray(values, float).reshape(len(atlas.weights), -1)
    if not columns.flags.writeable:
        columns = columns.copy()  # to Numba, a read-only array is of another type
    return _interpolate(atlas, columns, *_places(patch, uv), rows)


def tabulate(atlas: Atlas, patch: ArrayLike, uv: ArrayLike, rows: int) -> tuple[Ints, Floats]:
    """Control points ``(points, k)`` and jets ``(points, rows, k)`` of the basis at points.

    Patches of a lower degree than the highest are padded with zero functions.
    """
    return _tabulate(atlas, *_places(patch, uv), rows)


def collocation(
    atlas: Atlas, patch: ArrayLike, uv: ArrayLike, rows: int = 1
) -> list[sparse.csr_matrix]:
    """The matrices that take coefficients to the first `rows` entries of the jet at points."""
    nodes, values = tabulate(atlas, patch, uv, rows)
    values[abs(values) <= _NEGLIGIBLE * abs(values).max(axis=2, keepdims=True)] = 0.0
    starts = np.arange(len(nodes) + 1) * nodes.shape[1]
    shape = (len(nodes), len(atlas.weights))
    matrices = []
    for row in range(rows):
        entries = (values[:, row].ravel(), nodes.ravel(), starts)
        matrix = sparse.csr_matrix(entries, shape=shape, copy=True)
        matrix.eliminate_zeros()
        matrices.append(matrix)
    return matrices


@jit()
def _spans(atlas: Atlas, patch: Ints, uv: Floats) -> Ints:
    out = np.empty((len(uv), 2), np.int64)
    for q in range(len(uv)):
        for axis in range(2):
            out[q, axis] = span_of(atlas.layout, atlas.knots, patch[q], axis, uv[q, axis])
    return out


def spans(atlas: Atlas, patch: ArrayLike, uv: ArrayLike) -> Ints:
    """The element of each point, as two indices into the packed knots."""
    return _spans(atlas, *_places(patch, uv))


def span_widths(atlas: Atlas, patch: ArrayLike, uv: ArrayLike) -> Floats:
    """The parametric size ``(points, 2)`` of the element of each point."""
    index = spans(atlas, patch, uv)
    return atlas.knots[index + 1] - atlas.knots[index]
