"""Stretches moved sheets, so that their edges stay on the sheets that they meet.

Zhao, Hwang and Chen (arXiv 2407.00185) leave that to constraints of the optimizer. Here each design
meets it by itself. The gaps h at points of the edges are brought to zero in the least-squares
sense, by the smoothest `Stretching` c: ``Ψᵀ h + L c = 0``. Ψ is the derivative of the gaps by c at
the start, so the derivative of these equations needs no curvatures.
"""

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse.csgraph import connected_components

from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.polylines import covered
from goldfish.geometry.sliding.junctions import SlidingJunctions, carried
from goldfish.geometry.sliding.newton import MOST_ITERATIONS, followed
from goldfish.geometry.sliding.places import Places
from goldfish.geometry.sliding.sheets import units
from goldfish.geometry.sliding.stretching import Stretching, row_products
from goldfish.splines.atlas import collocation
from goldfish.values import Floats, Ints, Memo, dots, norms

_STRIDE = 2
"""Every second Gauss point of an edge is held, which is still several to an element."""
_STAYING = 1e-8
"""The weight of an edge's own motion, against its gap. It decides only where nothing else does, as
for a web that could shift along its flange."""
_SOLVED = 1e-9
"""Of the model's size. A step this short is the last: what it leaves is round-off."""


class _Body(NamedTuple):
    """One sheet that is stretched.

    Attributes:
        rows: Its held points, among all.
        values: Its functions at those.
        borne: The held points of other sheets that lie on this one.
        tests: Its part of Ψ, ``(rows, unknowns)``.
        stiffness: Its part of L.
        unknowns: Where its amplitudes ``(functions, directions)`` stand among all.
    """

    stretching: Stretching
    rows: Ints
    values: Floats
    borne: Ints
    tests: Floats
    stiffness: Floats
    unknowns: slice


class _Gaps(NamedTuple):
    """Those of the held points at one shape, to first order in the marks.

    Attributes:
        values: With the marks moved to where the points lie.
        normals: Their derivatives ``(held, 3)`` by a motion of the point against its sheet.
        relative: From the control points to that motion.
        inverses: From that motion to the marks' own, ``(held, 3, 3)``.
        apart: From each point to its mark.
    """

    values: Floats
    normals: Floats
    relative: sparse.csr_matrix
    inverses: Floats
    apart: Floats


class _State(NamedTuple):
    marks: Floats
    amplitudes: Floats
    seated: "Seated | None" = None


class Seating:
    """Keeps the edges of some patches on their sheets.

    An edge's end that lies on a border of the other sheet stays on that border, unless a further
    sheet holds it there. So a rib under a tapered plate shrinks with the plate.

    Args:
        junctions: Those that slide.
        start: The shape from which changes count, and whose gaps are kept.
        marks: Those of the junctions in that shape.
        patches: Only sheets of these are stretched.
    """

    def __init__(
        self, junctions: SlidingJunctions, start: Geometry, marks: Floats, patches: Collection[int]
    ) -> None:
        self._junctions = junctions
        self._points = start.atlas.points
        self._size = start.size
        on_sheets, on_borders = _held_points(junctions, patches)
        self._held = np.array([*on_sheets, *on_borders], np.int64)
        self._is_on_border = np.arange(len(self._held)) >= len(on_sheets)
        self._start_marks = marks[self._held]
        self._known: Memo[None, Places] = Memo()
        self.bodies: list[_Body] = []
        if not len(self._held):
            return
        sites = junctions.sites[self._held]
        (self._own,) = collocation(start.atlas, sites.patch[:, 0], sites.uv[:, 0])
        self._kept: Floats = np.zeros(len(self._held))
        gaps = self._gaps(self._start_marks, self._points)
        self._kept = gaps.values
        sheets = junctions.sheets.of_patch[sites.patch[:, 0]]
        for sheet in np.unique(sheets).tolist():
            self.bodies.append(self._body(start, sheet, np.flatnonzero(sheets == sheet), gaps))

    def _body(self, start: Geometry, sheet: int, rows: Ints, gaps: _Gaps) -> _Body:
        own_normals = self._junctions.all_normals[self._held[rows], 0]
        normals = gaps.normals[rows]
        conormals = units(normals - dots(normals, own_normals)[:, None] * own_normals)
        edges = self._own[rows] @ self._points
        stretching = Stretching(start, self._junctions.sheets.patches(sheet), edges, conormals)
        values = self._own[rows][:, stretching.nodes] @ stretching.basis
        tests = row_products(values, normals @ stretching.directions.T) / len(rows)
        each = stretching.roughness + _STAYING * values.T @ values / len(rows)
        stiffness = np.kron(each, np.eye(len(stretching.directions)))
        first = self.bodies[-1].unknowns.stop if self.bodies else 0
        met = self._junctions.sheets.of_patch[self._junctions.sites.patch[self._held, 1]]
        unknowns = slice(first, first + len(stiffness))
        return _Body(
            stretching, rows, values, np.flatnonzero(met == sheet), tests, stiffness, unknowns
        )

    def _places(self, marks: Floats) -> Places:
        if marks is self._start_marks:
            return self._known.get(None, lambda: self._junctions.places_of(marks, self._held))
        return self._junctions.places_of(marks, self._held)

    def _gaps(self, marks: Floats, points: Floats) -> _Gaps:
        junctions = self._junctions
        places = self._places(marks)
        positions, jacobians = carried(places, marks, points - junctions.geometry.atlas.points)
        values, slopes = places.gaps()
        if self._is_on_border.any():
            borders, border_slopes = places.borders(junctions.outward[self._held])
            values = np.where(self._is_on_border, borders, values)
            slopes = np.where(self._is_on_border[:, None], border_slopes, slopes)
        inverses = np.linalg.inv(jacobians)
        normals = np.einsum("nk,nkc->nc", slopes, inverses)
        apart = positions - self._own @ points
        values = values - self._kept - dots(normals, apart)
        return _Gaps(values, normals, self._own - places.values[0], inverses, apart)

    def seated(self, moved: Floats) -> "Seated":
        """The sheets after a move of the control points, or a `SlidingError`."""
        start = _State(self._start_marks, np.zeros(self.bodies[-1].unknowns.stop))
        found = followed(self._newton, start, self._points, moved).seated
        assert found is not None
        return found

    def _newton(self, state: _State, moved: Floats) -> _State:
        marks, amplitudes, _ = state
        has_moved = not np.array_equal(moved, self._points)
        points = _stretched(self.bodies, moved, amplitudes)
        for _ in range(MOST_ITERATIONS):
            gaps = self._gaps(marks, points)
            seated = Seated(self.bodies, gaps, moved, amplitudes, points)
            if not has_moved:
                return _State(marks, amplitudes, seated)
            amplitudes = amplitudes - seated.solved(seated.residual)
            before, points = points, _stretched(self.bodies, moved, amplitudes)
            motions = gaps.relative @ (points - before) - gaps.apart
            shifts = np.einsum("nkc,nc->nk", gaps.inverses, motions)
            marks = marks + shifts
            longest = np.append(norms(shifts), norms(points - before)).max()
            if longest <= _SOLVED * self._size:
                seated.points = points
                return _State(marks, amplitudes, seated)
            if not longest < 2 * self._size:
                break
        raise self._junctions.lost(int(self._held[abs(gaps.values).argmax()]))


def _held_points(
    junctions: SlidingJunctions, patches: Collection[int]
) -> tuple[list[int], list[int]]:
    """The points of some patches' edges that stay on sheets, and the ends that stay on borders."""
    sheet_of = junctions.sheets.of_patch
    on_sheets: list[int] = []
    on_borders: list[int] = []
    firsts = junctions.firsts.tolist()
    for curve, first, stop in zip(junctions.curves, firsts, firsts[1:], strict=False):
        if curve.is_edge and curve.patches[0] in patches:
            on_sheets += range(first + 1, stop - 1, _STRIDE)
            own, met = sheet_of[list(curve.patches)]
            others = [
                other.positions
                for other in junctions.curves
                if other.is_edge and sheet_of[other.patches[0]] == own
                if sheet_of[other.patches[1]] != met
            ]
            is_held = covered(curve.positions[[0, -1]], others, junctions.geometry.reach)
            ends = np.array([first, stop - 1])[~is_held]
            on_borders += ends[junctions.outward[ends].any(axis=1)].tolist()
    return on_sheets, on_borders


def _stretched(bodies: Sequence[_Body], moved: Floats, amplitudes: Floats) -> Floats:
    points = np.array(moved)
    for body in bodies:
        stretching = body.stretching
        points[stretching.nodes] += _shifts(body, amplitudes) @ _directions(body, moved)
    return points


def _directions(body: _Body, moved: Floats) -> Floats:
    """Those of a body in a shape."""
    return body.stretching.turning @ moved[body.stretching.nodes]


def _shifts(body: _Body, amplitudes: Floats) -> Floats:
    """How far ``(nodes, directions)`` its control points go along each of those."""
    basis = body.stretching.basis
    return basis @ amplitudes[body.unknowns].reshape(basis.shape[1], -1)


class Seated:
    """The control `points` after the stretch, and their derivatives by those before it.

    Changes and seeds are stacks ``(nodes, 3, members)``.
    """

    def __init__(
        self,
        bodies: Sequence[_Body],
        gaps: _Gaps,
        moved: Floats,
        amplitudes: Floats,
        points: Floats,
    ) -> None:
        self._bodies = bodies
        self._gaps = gaps
        self._moved = moved
        self._amplitudes = amplitudes
        self.points = points

    def _tested(self, gaps: Floats) -> Floats:
        return np.concatenate([body.tests.T @ gaps[body.rows] for body in self._bodies])

    @property
    def residual(self) -> Floats:
        """That of the amplitudes' equations."""
        smoothing = [body.stiffness @ self._amplitudes[body.unknowns] for body in self._bodies]
        return self._tested(self._gaps.values) + np.concatenate(smoothing)

    @cached_property
    def _factors(self) -> list[tuple[Ints, Any]]:
        """Those of the equations' derivative, for each set of bodies that stand on each other."""
        bodies = self._bodies
        owners = np.empty(len(self._gaps.values), np.int64)
        for k, body in enumerate(bodies):
            owners[body.rows] = k
        is_coupled = np.eye(len(bodies), dtype=bool)
        for k, body in enumerate(bodies):
            is_coupled[k, owners[body.borne]] = True
        count, labels = connected_components(is_coupled, directed=False)
        found = []
        for label in range(count):
            members = [body for body, own in zip(bodies, labels, strict=True) if own == label]
            blocks = [[self._block(tested, moving) for moving in members] for tested in members]
            unknowns = np.r_[tuple(body.unknowns for body in members)]
            found.append((unknowns, lu_factor(np.block(blocks), check_finite=False)))
        return found

    def _block(self, tested: _Body, moving: _Body) -> Floats:
        """The derivative of one body's equations by the amplitudes of another, or by its own."""
        directions = _directions(moving, self._moved)
        if tested is moving:
            slopes = row_products(tested.values, self._gaps.normals[tested.rows] @ directions.T)
            return tested.tests.T @ slopes + tested.stiffness
        rows, places, _ = np.intersect1d(tested.rows, moving.borne, return_indices=True)
        if not len(rows):
            return np.zeros((len(tested.stiffness), len(moving.stiffness)))
        values = self._gaps.relative[rows][:, moving.stretching.nodes] @ moving.stretching.basis
        return tested.tests[places].T @ row_products(
            values, self._gaps.normals[rows] @ directions.T
        )

    def solved(self, rights: Floats, *, transposed: bool = False) -> Floats:
        """Solve with the derivative of `residual` by the amplitudes."""
        found = np.empty(rights.shape)
        for unknowns, factors in self._factors:
            found[unknowns] = lu_solve(
                factors, rights[unknowns], int(transposed), check_finite=False
            )
        return found

    def forward(self, changes: Floats) -> Floats:
        """The changes of `points`."""
        result = np.array(changes)
        for body in self._bodies:
            nodes = body.stretching.nodes
            turns = np.tensordot(body.stretching.turning, changes[nodes], 1)
            result[nodes] += np.tensordot(_shifts(body, self._amplitudes), turns, 1)
        motions = self._gaps.relative @ result.reshape(len(result), -1)
        gaps = np.einsum("nc,ncm->nm", self._gaps.normals, motions.reshape(-1, *result.shape[1:]))
        amplitudes = -self.solved(self._tested(gaps))
        for body in self._bodies:
            shifts = _shifts(body, amplitudes).reshape(
                len(body.stretching.nodes), -1, gaps.shape[1]
            )
            result[body.stretching.nodes] += _directions(body, self._moved).T @ shifts
        return result

    def reverse(self, seeds: Floats) -> Floats:
        """The derivatives of ``seeds · points``."""
        members = seeds.shape[2]
        rights = []
        for body in self._bodies:
            along = _directions(body, self._moved) @ seeds[body.stretching.nodes]
            rights.append(np.tensordot(body.stretching.basis.T, along, 1).reshape(-1, members))
        adjoints = self.solved(np.vstack(rights), transposed=True)
        weights = np.empty((len(self._gaps.values), members))
        for body in self._bodies:
            weights[body.rows] = body.tests @ adjoints[body.unknowns]
        result = seeds - (
            self._gaps.relative.T @ row_products(self._gaps.normals, weights)
        ).reshape(seeds.shape)
        for body in self._bodies:
            nodes = body.stretching.nodes
            turns = np.tensordot(_shifts(body, self._amplitudes).T, result[nodes], 1)
            result[nodes] += np.tensordot(body.stretching.turning.T, turns, 1)
        return result
