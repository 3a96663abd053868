"""Frames, perpendicular feet and offsets of untrimmed surfaces."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from goldfish.cad.solids.vectors import TINY, unit
from goldfish.splines.basis import clamped_knots, greville, subdivide
from goldfish.splines.fitting import interpolating
from goldfish.splines.patch import Patch
from goldfish.splines.projection import project
from goldfish.values import Floats

_TURN = np.radians(10)
"""Of a cell, at most. Quadrature and quintic interpolation are then exact to about 1e-6."""
_FEWEST_CELLS = 4
"""Along a surface, even if it is flat."""
_STEPS = 8
"""In each knot span, to measure its length and its turn."""
_DEGREE = 5
"""Of an offset surface; see `_TURN`."""
_INSET = 1e-7
"""Normals are taken this far inside the parameters, as a collapsed edge has none."""
_OFF_POLE = 1e-4
"""The same for an offset from a pole, where the digits of a file must not tilt the normal."""
_FURTHEST_TURN = 0.6
"""In radians: how far a curved surface is continued. Beyond it, a parabola is no likeness."""
_LINES = np.linspace(0.03, 0.97, 5)
"""The parameter lines on which a surface is measured. They keep off edges, which may be poles."""
_COINCIDENT = 1e-5
"""Relative to a surface's length: points closer than this are one, as at a seam or a pole."""
_NO_TURN = 1e-9
"""In radians: stands for the turn of a flat surface, in a division."""


class Feet(NamedTuple):
    """The feet of the perpendiculars from points to a surface.

    Attributes:
        uv: Their parameters; beyond the surface's edge, those on its tangent plane.
        height: Of the points above them, along `normal`.
    """

    uv: Floats
    height: Floats
    normal: Floats


class Chart:
    """A surface with a grid that resolves its curvature.

    Attributes:
        grid_lines: Their parameters in u and in v.
        lengths: The mean length of the surface along u and v.
        turns: The angle by which it turns along u and v.
        closed: Whether it meets itself along u and v.
    """

    def __init__(self, surface: Patch) -> None:
        self.surface = surface
        self.grid_lines: list[Floats] = []
        self.lengths = np.zeros(2)
        self.turns = np.zeros(2)
        self.closed = [False, False]
        for axis in range(2):
            self._measure(axis)
        u, v = (subdivide(grid_lines, 2)[1::2] for grid_lines in self.grid_lines)
        self._seeds = np.stack(np.meshgrid(u, v), axis=-1).reshape(-1, 2)
        self._tree = cKDTree(surface(*self._seeds.T))

    def _measure(self, axis: int) -> None:
        """Set the grid lines, the length, the turn and the closure along one parameter."""
        breaks = self.surface.breaks[axis]
        sites = subdivide(breaks, _STEPS).clip(_INSET, 1 - _INSET)[:, None]
        u, v = (sites, _LINES) if axis == 0 else (_LINES, sites)
        jet = self.surface.jet(u, v, rows=3)
        points = jet[..., 0, :]
        tangents = unit(jet[..., 1 + axis, :])
        normals = unit(np.cross(jet[..., 1, :], jet[..., 2, :]))
        # The change of a unit vector is about its angle. Each step takes the largest on any line.
        changes = [np.linalg.norm(np.diff(field, axis=0), axis=2) for field in (tangents, normals)]
        angles = np.max(changes, axis=(0, 2))
        turns = angles.reshape(-1, _STEPS).sum(axis=1)
        counts = np.ceil(np.maximum(turns / _TURN, _FEWEST_CELLS * np.diff(breaks))).astype(int)
        spans = zip(pairwise(breaks), counts, strict=True)
        starts = [np.linspace(a, b, count, endpoint=False) for (a, b), count in spans]
        self.grid_lines.append(np.append(np.concatenate(starts), 1.0))
        self.lengths[axis] = np.linalg.norm(np.diff(points, axis=0), axis=2).sum(axis=0).mean()
        self.turns[axis] = turns.sum()
        self.closed[axis] = abs(points[0] - points[-1]).max() < _COINCIDENT * self.lengths[axis]

    def points_and_normals(self, uv: Floats) -> tuple[Floats, Floats]:
        """Points ``(n, 3)`` at parameters ``(n, 2)``, and normals as long as the area element."""
        u, v = uv.clip(_INSET, 1 - _INSET).T
        jet = self.surface.jet(u, v, rows=3)
        return jet[:, 0], np.cross(jet[:, 1], jet[:, 2])

    def feet(self, points: Floats) -> Feet:
        """The nearest points of the surface to points ``(n, 3)``."""
        if not len(points):
            return Feet(np.zeros((0, 2)), np.zeros(0), np.zeros((0, 3)))
        points = np.ascontiguousarray(points)
        starts = self._seeds[self._tree.query(points)[1]]
        uv = project(self.surface.atlas, np.zeros(len(points), int), points, starts)[0]
        uv = uv.clip(_INSET, 1 - _INSET)
        here, du, dv = np.moveaxis(self.surface.jet(uv[:, 0], uv[:, 1], rows=3), 1, 0)
        cross = np.cross(du, dv)
        rest = points - here
        # The contravariant base vectors, duals / |cross|², turn the rest into parameters.
        duals = np.stack([np.cross(dv, cross), np.cross(cross, du)], axis=1)
        squares = (cross**2).sum(axis=1, keepdims=True).clip(min=TINY)
        beyond = np.einsum("pac,pc->pa", duals, rest) / squares
        normal = unit(cross)
        return Feet(uv + beyond, (rest * normal).sum(axis=1), normal)

    def offset(self, distance: float, reach: float) -> tuple[Patch, Floats]:
        """The parallel surface, continued beyond its edges by about `reach`.

        The second result ``(2, 2)`` is its first and last corner in this surface's parameters.
        """
        margins = [(self._margin(axis, 0, reach), self._margin(axis, 1, reach)) for axis in (0, 1)]
        bounds = np.array([[-before, 1 + after] for before, after in margins])
        knots = (self._knots(0, bounds[0]), self._knots(1, bounds[1]))
        uv = np.stack(np.meshgrid(*(greville(k, _DEGREE) for k in knots), indexing="ij"), axis=-1)
        poles = np.array([[self._is_pole(axis, end) for axis in (0, 1)] for end in (0, 1)])
        inner = np.where(poles, [[_OFF_POLE], [1 - _OFF_POLE]], bounds.T)
        points = self._continued(uv)[0]
        normals = unit(self._continued(uv.clip(*inner))[1])
        net = interpolating(points + distance * normals, knots, _DEGREE)
        return Patch(net, knots, _DEGREE), bounds.T

    def _continued(self, uv: Floats) -> tuple[Floats, Floats]:
        """Like `points_and_normals`, by Taylor's series to second order beyond the edges."""
        inside = uv.clip(0, 1)
        du, dv = np.moveaxis(uv - inside, -1, 0)[..., None]
        jet = self.surface.jet(inside[..., 0], inside[..., 1])
        x, xu, xv, xuu, xuv, xvv = np.moveaxis(jet, -2, 0)
        points = x + du * xu + dv * xv + du * du * xuu / 2 + du * dv * xuv + dv * dv * xvv / 2
        return points, np.cross(xu + du * xuu + dv * xuv, xv + du * xuv + dv * xvv)

    def _is_pole(self, axis: int, end: int) -> bool:
        """Whether the edge at which a parameter is 0 or 1 has collapsed to a point."""
        row = np.take(self.surface.points, -end, axis=axis)
        return bool(np.ptp(row, axis=0).max() < _COINCIDENT * self.lengths.max())

    def _margin(self, axis: int, end: int, reach: float) -> float:
        """How far the parameters are continued at one side: not at a seam or a pole."""
        if self.closed[axis] or self._is_pole(axis, end):
            return 0.0
        furthest = _FURTHEST_TURN / max(self.turns[axis], _NO_TURN)
        return float(min(reach / self.lengths[axis], furthest))

    def _knots(self, axis: int, bounds: Floats) -> Floats:
        """Knots for an offset, which has one continuous derivative fewer than its surface."""
        values, repeats = np.unique(self.surface.knots[axis], return_counts=True)
        smoothness = dict(zip(values, self.surface.degree[axis] - repeats - 1, strict=True))
        smoothness |= {0.0: 1, 1.0: 1}  # where the continuation begins
        grid_lines = np.union1d(self.grid_lines[axis], bounds)
        orders = np.array([smoothness.get(mark, _DEGREE) for mark in grid_lines[1:-1]])
        return clamped_knots(grid_lines, _DEGREE, (_DEGREE - orders).clip(1, _DEGREE))
