"""The places of sliding junctions, as an implicit function of the control points.

The method is that of Zhao, Hwang and Chen (arXiv 2407.00185): the places solve equations which say
that both patches give one position, and the penalty is integrated there. Their unknowns are
parameters on two patches. Here they are *marks*, which are points of the baseline surfaces, so that
a junction can pass from patch to patch. With Δ for a sheet's change of shape, a mark Y lies at
``Y + Δ(Y)``.

Each point of a `Curve` has a mark on the sheet that it meets. That of an edge keeps its place on
its own patch. That of a crossing has a second mark, on its own sheet, and three more equations:
both marks lie on their sheets, and it keeps its share of the way between the two ends.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.polylines import arc_lengths
from goldfish.geometry.points.sites import Sites
from goldfish.geometry.sliding.collisions import Collisions
from goldfish.geometry.sliding.curves import Groups, layout_of
from goldfish.geometry.sliding.newton import MOST_ITERATIONS, SlidingError, followed
from goldfish.geometry.sliding.places import Places
from goldfish.geometry.sliding.tiles import Tiles
from goldfish.splines.atlas import collocation
from goldfish.values import Floats, Ints, Latest, Memo, frozen, norms

_SOLVED = 1e-12
"""Of the largest coordinate: the residual that is left, a few thousand times round-off."""
_PROBE = 4.0
"""In tolerances. A point lies on a border if the sheet does not go on for half of this."""


class Linearization(NamedTuple):
    """The marks' equations at one state.

    Attributes:
        residual: Three numbers for each mark, flat.
        by_marks: Its derivative by the flat marks.
        by_points: That of its triples by the control points, the same for x, y and z.
    """

    residual: Floats
    by_marks: sparse.csc_matrix
    by_points: sparse.csr_matrix


def per_row(vectors: Floats) -> sparse.csr_matrix:
    """The matrix from flat vectors ``(n, 3)`` to their products with these."""
    starts = np.arange(0, vectors.size + 1, 3)
    return sparse.csr_matrix((vectors.ravel(), np.arange(vectors.size), starts))


def carried(places: Places, marks: Floats, change: Floats) -> tuple[Floats, Floats]:
    """Where marks lie after a change of the control points, and the Jacobians ``(n, 3, 3)``."""
    values, gradients = places.values
    slopes = (gradients @ change).reshape(3, -1, 3).transpose(1, 2, 0)
    return marks + values @ change, np.eye(3) + slopes


class SlidingJunctions:
    """Those of a geometry in which some `groups` of patches move.

    Attributes:
        sheets: Those of the geometry, without any seam between two groups.
        fixed: The junctions that keep their parameters.
        curves: The others.
        sites: The points of all curves, on both patches of the baseline.
        firsts: Where each curve's points begin, and where the last one's end.
        crossing: The points that have a second mark. Those marks follow all first ones.
        point_of_mark: The point that each mark belongs to.
        patch_of_mark: The patch that each lies on in the baseline.
        tangents: Those of the curves at their points.
        all_normals: Those ``(points, 2, 3)`` of both sheets there.
        start: The marks ``(marks, 3)`` on the baseline.
        normals: Those of their sheets there.
        outward: For the mark of an end that lies on its sheet's border, a vector out of that.
    """

    def __init__(self, geometry: Geometry, groups: Groups) -> None:
        self.geometry = geometry
        self.groups = groups
        self.sheets, self.fixed, self.curves = layout_of(geometry, groups)
        if not self.curves:
            moving = geometry.label(*(index for group in groups for index in group))
            raise ModelError(f"Nothing can slide: no other face meets {moving}.")
        curves = self.curves
        self.sites = Sites.join([curve.sites for curve in curves])
        counts = [len(curve.sites) for curve in curves]
        self.firsts = np.cumsum([0, *counts])
        self.crossing = np.flatnonzero(np.repeat([not own.is_edge for own in curves], counts))
        self.point_of_mark = np.append(np.arange(len(self.sites)), self.crossing)
        side_of_mark = np.repeat([1, 0], [len(self.sites), len(self.crossing)])
        self.patch_of_mark = self.sites.patch[self.point_of_mark, side_of_mark]
        self._sheet = self.sheets.of_patch[self.patch_of_mark]
        self.tangents = np.vstack([curve.tangents for curve in curves])
        self.all_normals = np.vstack([curve.normals for curve in curves])
        self.normals = self.all_normals[self.point_of_mark, side_of_mark]
        self.start = frozen(np.vstack([curve.positions for curve in curves])[self.point_of_mark])
        self._tiles = Tiles(geometry, self.sheets, self._sheet.tolist())
        self._latest: Latest[Floats, Places] = Latest(np.array_equal)
        self._known: Memo[str, Any] = Memo()
        self._collisions = Collisions(geometry, self.sheets, curves)

        places = self.places(self.start)
        self.outward = self._outward()
        self._start_gaps = places.gaps()[0]
        self._start_borders = places.borders(self.outward)[0]
        self._start_overshoots = places.overshoots
        self._of_edges = self._edge_points()
        self._set_up_crossings()

    def places_of(self, marks: Floats, chosen: Ints | slice) -> Places:
        """Those of some `chosen` marks, which lie at `marks`."""
        nodes = len(self.geometry.atlas.weights)
        return Places(self._tiles, marks, self._sheet[chosen], self.normals[chosen], nodes)

    def places(self, marks: Floats) -> Places:
        """Those of all marks."""
        find = partial(self.places_of, marks, slice(None))
        if np.array_equal(marks, self.start):
            found: Places = self._known.get("start", find)
            return found
        return self._latest.get(marks.copy(), find)

    def _outward(self) -> Floats:
        signs = np.zeros(len(self.sites))
        signs[self.firsts[:-1]] = -1.0
        signs[self.firsts[1:] - 1] = 1.0
        outward = (signs[:, None] * self.tangents)[self.point_of_mark]
        ends = np.flatnonzero(outward.any(axis=1))
        outward[ends[~self.at_borders(self.start, ends, outward[ends])]] = 0.0
        return outward

    def at_borders(self, marks: Floats, chosen: Ints, outward: Floats) -> np.ndarray:
        """Whether the sheets of some marks end there, in the directions of some unit vectors."""
        step = _PROBE * self.geometry.reach
        return self.places_of(marks[chosen] + step * outward, chosen).overshoots >= step / 2

    def _edge_points(self) -> sparse.csr_matrix:
        """From the control points to the points of edges; the rows of crossings are empty."""
        (matrix,) = collocation(self.geometry.atlas, self.sites.patch[:, 0], self.sites.uv[:, 0])
        is_edge = np.ones(len(self.sites))
        is_edge[self.crossing] = 0.0
        return sparse.csr_matrix(sparse.diags(is_edge) @ matrix)

    def _set_up_crossings(self) -> None:
        """Make the constant matrices of the equations."""
        count = len(self.sites)
        marks = sparse.identity(len(self.start), format="csr")
        own, met = marks[count:], marks[self.crossing]
        # A mark on the sheet that is met, less the point's other mark if it has one.
        self._differences = (
            marks[:count] - sparse.identity(count, format="csr")[:, self.crossing] @ own
        )
        self._own, self._met = own, met

        # An end that lies on a border stays there: on its own sheet's, or else on the other's.
        is_on_border = self.outward.any(axis=1).astype(float)
        on_own = own @ is_on_border
        on_met = (met @ is_on_border) * (1 - on_own)
        self._on_borders = sparse.diags(on_own) @ own + sparse.diags(on_met) @ met
        shares = [_less_ends(curve.positions) for curve in self.curves if not curve.is_edge]
        spacing = sparse.block_diag([sparse.csr_matrix((0, 0)), *shares])
        along = sparse.diags(1 - on_own - on_met) @ spacing @ own
        self._along = along @ per_row(self.tangents[self.point_of_mark])

    def linearized(self, marks: Floats, points: Floats) -> Linearization:
        """The equations at some marks and control points."""
        places = self.places(marks)
        change = points - self.geometry.atlas.points
        positions, jacobians = carried(places, marks, change)
        moves = positions - self.start
        apart = self._differences @ moves - self._of_edges @ change
        blocks = sparse.bsr_matrix((jacobians, np.arange(len(marks)), np.arange(len(marks) + 1)))
        residuals = [apart.ravel()]
        by_marks = [sparse.kron(self._differences, np.eye(3), "csr") @ blocks.tocsr()]
        if len(self.crossing):
            gaps, gap_slopes = places.gaps()
            for side in (self._own, self._met):
                residuals.append(side @ (gaps - self._start_gaps))
                by_marks.append(side @ per_row(gap_slopes))
            borders, border_slopes = places.borders(self.outward)
            along = self._along @ (marks - self.start).ravel()
            residuals.append(along + self._on_borders @ (borders - self._start_borders))
            by_marks.append(self._along + self._on_borders @ per_row(border_slopes))
        by_points = self._differences @ places.values[0] - self._of_edges
        by_points.resize(len(marks), by_points.shape[1])
        return Linearization(np.concatenate(residuals), sparse.vstack(by_marks, "csc"), by_points)

    def solve(self, points: Floats) -> Floats:
        """The marks with these control points, or a `SlidingError`."""
        marks = followed(self._newton, self.start, self.geometry.atlas.points, points)
        self._require_on_sheets(self.places(marks))
        self._collisions.require_none(points)
        return marks

    def _newton(self, marks: Floats, points: Floats) -> Floats:
        for _ in range(MOST_ITERATIONS):
            residual, by_marks, _ = self.linearized(marks, points)
            if abs(residual).max() <= _SOLVED * abs(points).max():
                return marks
            try:
                step = splu(by_marks).solve(residual).reshape(marks.shape)
            except RuntimeError:  # it is singular
                break
            if not norms(step).max() < 2 * self.geometry.size:
                break
            marks = marks - step
        rows = np.append(np.arange(len(self.sites)).repeat(3), np.tile(self.crossing, 3))
        raise self.lost(int(rows[abs(residual).argmax()]))

    def lost(self, point: int) -> SlidingError:
        """The error for a point that cannot be brought onto the sheet that it meets."""
        own, met = map(self.geometry.label, self.sites.patch[point].tolist())
        return SlidingError(
            f"In this design {own} no longer meets {met} or a face that continues it. Give the "
            "variable that moves it tighter bounds."
        )

    def _require_on_sheets(self, places: Places) -> None:
        beyond = places.overshoots - self._start_overshoots
        # The ends lie on borders, and carry no weight.
        beyond[np.isin(self.point_of_mark, [self.firsts[:-1], self.firsts[1:] - 1])] = 0.0
        worst = int(beyond.argmax())
        if beyond[worst] > self.geometry.reach:
            own, met = self.sites.patch[self.point_of_mark[worst]].tolist()
            leaving = own if worst < len(self.sites) else met
            raise SlidingError(
                f"In this design {self.geometry.label(leaving)} slides off "
                f"{self.geometry.label(int(places.patch[worst]))}. Give the variable that moves "
                "them tighter bounds."
            )

    def lines(self, marks: Floats, points: Floats) -> list[Floats]:
        """The `curves` in space, as polylines."""
        positions, _ = carried(self.places(marks), marks, points - self.geometry.atlas.points)
        return np.split(positions[: len(self.sites)], self.firsts[1:-1])

    def gap_growth(self, marks: Floats) -> Floats:
        """By how much each point has left the sheet that it meets."""
        growth = abs(self.places(marks).gaps()[0]) - abs(self._start_gaps)
        return growth[: len(self.sites)]


def _less_ends(positions: Floats) -> sparse.csr_matrix:
    """Takes from numbers at a curve's inner points the line between those at its ends."""
    lengths = arc_lengths(positions)
    shares = lengths[1:-1] / lengths[-1]
    matrix = np.eye(len(positions))
    matrix[1:-1, 0] = shares - 1
    matrix[1:-1, -1] = -shares
    return sparse.csr_matrix(matrix)
