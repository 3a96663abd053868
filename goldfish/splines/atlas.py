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


class Atlas(NamedTuple):
    """The knots, weights and control points ``(nodes, 3)`` of a list of patches."""

    layout: Ints
    knots: Floats
    weights: Floats
    points: Floats


def pack(nets: Sequence[tuple[Floats, Sequence[Floats], Sequence[int], Floats | None]]) -> Atlas:
    """Pack patches given as ``(points, knots, degree, weights)``."""
    layout, knot, node = [], 0, 0
    for points, (ku, kv), degree, weights in nets:
        layout.append([*degree, *points.shape[:2], knot, knot + len(ku), node, weights is not None])
        knot, node = knot + len(ku) + len(kv), node + points.size // 3
    return Atlas(
        np.array(layout, np.int64),
        np.concatenate([k for net in nets for k in net[1]]),
        np.concatenate([np.ones(p.size // 3) if w is None else w.ravel() for p, _, _, w in nets]),
        np.concatenate([net[0].reshape(-1, 3) for net in nets]),
    )


@inner()
def workspace(atlas: Atlas) -> Floats:
    """Scratch memory for `rational_basis` and `point_at`."""
    most = 0
    for row in atlas.layout:
        most = max(most, (row[DEGREE] + 1) * (row[DEGREE + 1] + 1))
    return np.empty((12, most))


@inner(inline="always")
def span_of(layout: Ints, knots: Floats, patch: int, axis: int, x: float) -> int:
    """The index into the packed knots of the span that holds `x`."""
    start = layout[patch, KNOTS + axis]
    first, last = start + layout[patch, DEGREE + axis], start + layout[patch, COUNT + axis] - 1
    return find_span(knots, first, last, x)


@inner(forceinline=True)
def _factors(layout: Ints, knots: Floats, patch: int, u: float, v: float, work: Floats) -> int:
    """Write both bases to ``work[6:12]``, and return the element's first control point."""
    pu, pv = layout[patch, DEGREE], layout[patch, DEGREE + 1]
    su, sv = span_of(layout, knots, patch, 0, u), span_of(layout, knots, patch, 1, v)
    basis_in_span(knots, pu, su, u, work, 6)
    basis_in_span(knots, pv, sv, v, work, 9)
    i, j = su - layout[patch, KNOTS] - pu, sv - layout[patch, KNOTS + 1] - pv
    return layout[patch, FIRST] + i * layout[patch, COUNT + 1] + j


@inner()
def rational_basis(atlas: Atlas, patch: int, u: float, v: float, work: Floats, nodes: Ints) -> int:
    """Write the jets of the functions that live at a point to ``work[:6]``.

    Their control points go to `nodes`, and their number is returned.
    """
    layout, knots, weights, _ = atlas
    corner = _factors(layout, knots, patch, u, v, work)
    count = 0
    w = wu = wv = wuu = wuv = wvv = 0.0
    for i in range(layout[patch, DEGREE] + 1):
        for j in range(layout[patch, DEGREE + 1] + 1):
            nodes[count] = corner + i * layout[patch, COUNT + 1] + j
            weight = weights[nodes[count]]
            a, da, dda = weight * work[6, i], weight * work[7, i], weight * work[8, i]
            b, db, ddb = work[9, j], work[10, j], work[11, j]
            work[0, count], work[1, count], work[2, count] = a * b, da * b, a * db
            work[3, count], work[4, count], work[5, count] = dda * b, da * db, a * ddb
            w, wu, wv = w + a * b, wu + da * b, wv + a * db
            wuu, wuv, wvv = wuu + dda * b, wuv + da * db, wvv + a * ddb
            count += 1
    if layout[patch, RATIONAL]:
        for k in range(count):
            r = work[0, k] / w
            ru, rv = (work[1, k] - r * wu) / w, (work[2, k] - r * wv) / w
            work[0, k], work[1, k], work[2, k] = r, ru, rv
            work[3, k] = (work[3, k] - 2 * ru * wu - r * wuu) / w
            work[4, k] = (work[4, k] - ru * wv - rv * wu - r * wuv) / w
            work[5, k] = (work[5, k] - 2 * rv * wv - r * wvv) / w
    return count


@inner()
def point_at(atlas: Atlas, patch: int, u: float, v: float, work: Floats, out: Floats) -> None:
    """Write the position and its two first derivatives to the rows of `out`."""
    layout, knots, weights, points = atlas
    corner = _factors(layout, knots, patch, u, v, work)
    for c in range(3):
        out[0, c] = out[1, c] = out[2, c] = 0.0
    w = wu = wv = 0.0
    for i in range(layout[patch, DEGREE] + 1):
        for j in range(layout[patch, DEGREE + 1] + 1):
            node = corner + i * layout[patch, COUNT + 1] + j
            a, da = weights[node] * work[6, i], weights[node] * work[7, i]
            n, nu, nv = a * work[9, j], da * work[9, j], a * work[10, j]
            w, wu, wv = w + n, wu + nu, wv + nv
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
        for d in range(rows):
            for c in range(values.shape[1]):
                total = 0.0
                for k in range(count):
                    total += work[d, k] * values[nodes[k], c]
                out[q, d, c] = total
    return out


@jit()
def _tabulate(atlas: Atlas, patch: Ints, uv: Floats, rows: int) -> tuple[Ints, Floats]:
    work = workspace(atlas)
    nodes = np.zeros((len(uv), work.shape[1]), np.int64)
    values = np.zeros((len(uv), rows, work.shape[1]))
    for q in range(len(uv)):
        for k in range(rational_basis(atlas, patch[q], uv[q, 0], uv[q, 1], work, nodes[q])):
            for d in range(rows):
                values[q, d, k] = work[d, k]
    return nodes, values


def _places(patch: ArrayLike, uv: ArrayLike) -> tuple[Ints, Floats]:
    places = np.array(uv, dtype=float, order="C").reshape(-1, 2)
    return np.full(len(places), patch, np.int64), places


def interpolate(
    atlas: Atlas, values: Floats, patch: ArrayLike, uv: ArrayLike, rows: int = 1
) -> Floats:
    """The first `rows` entries of a field's jet at points: ``(points, rows, components)``."""
    columns = np.require(values, float, ["C", "W"]).reshape(len(atlas.weights), -1)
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
    values[abs(values) <= 1e-14 * abs(values).max(axis=2, keepdims=True)] = 0.0
    starts, shape = np.arange(len(nodes) + 1) * nodes.shape[1], (len(nodes), len(atlas.weights))
    matrices = []
    for row in range(rows):
        entries = (values[:, row].ravel(), nodes.ravel(), starts)
        matrices.append(sparse.csr_matrix(entries, shape=shape, copy=True))
        matrices[-1].eliminate_zeros()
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
