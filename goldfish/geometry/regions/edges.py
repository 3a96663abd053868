"""The edges of patches."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from goldfish.geometry.patches.faces import CUT
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.cells import Cells, straight
from goldfish.geometry.points.lines import Line
from goldfish.geometry.points.polylines import feet_on
from goldfish.geometry.points.sites import SIDES, line_parameters
from goldfish.splines.atlas import interpolate
from goldfish.splines.roundoff import SAME_POINT
from goldfish.values import Floats, Ints, show


class Edge(NamedTuple):
    """One of the four `SIDES` of a patch."""

    patch: int
    side: int

    def samples(self, geometry: Geometry) -> Floats:
        """Parameters along the edge, its ends included."""
        return geometry.patches[self.patch].samples(1 - self.side // 2, least=8, each=2)

    def curve(self, geometry: Geometry, along: Floats) -> tuple[Floats, Floats]:
        """The positions and the tangents at parameters along the edge."""
        axis, value = divmod(self.side, 2)
        u, v = line_parameters(axis, value, along).T
        jet = geometry.patches[self.patch].jet(u, v, rows=3)
        return jet[:, 0], jet[:, 2 - axis]

    def points(self, geometry: Geometry) -> Floats:
        """Points ``(n, 3)`` along the edge, its ends included."""
        return self.curve(geometry, self.samples(geometry))[0]

    def feet(self, geometry: Geometry, points: Floats) -> Floats:
        """The parameters of the edge's points that are nearest to some points in space."""
        curve = partial(self.curve, geometry)
        return feet_on(curve, self.samples(geometry), self.points(geometry), points)

    def line(self, geometry: Geometry) -> Line:
        """The edge as a line, whose own parameter is the patch's."""
        sides = self.cells(geometry)
        return Line(self.patch, straight(sides.low, sides.high))

    def cells(self, geometry: Geometry, start: float = 0.0, end: float = 1.0) -> Cells:
        """The sides of the elements along the edge, between two of its parameters."""
        axis, value = divmod(self.side, 2)
        breaks = geometry.patches[self.patch].breaks[1 - axis]
        along = np.array([start, *breaks[(breaks > start) & (breaks < end)], end])
        lines = (np.array([value, value], float), along)
        return Cells.grid(self.patch, lines[axis], lines[1 - axis])

    def nodes(self, geometry: Geometry) -> Ints:
        """The control points that alone decide where the edge lies."""
        net = geometry.nodes([self.patch]).reshape(geometry.patches[self.patch].points.shape[:2])
        return np.take(net, -(self.side % 2), axis=self.side // 2)

    def is_collapsed(self, geometry: Geometry) -> bool:
        """Whether the edge is a single point, as at the pole of a sphere."""
        extent = np.ptp(geometry.atlas.points[self.nodes(geometry)], axis=0).max()
        return bool(extent <= SAME_POINT * geometry.size)

    def describe(self, geometry: Geometry) -> str:
        """The edge as a message names it."""
        points = self.points(geometry)
        side = geometry.pieces[self.patch].sides[self.side]
        name = f"edge {SIDES[side]}" if 0 <= side < 4 else "an edge"
        return (
            f"{name} of {geometry.label(self.patch)}, from {show(points[0])} to {show(points[-1])}"
        )


def points_of(edges: Sequence[Edge], geometry: Geometry) -> list[Floats]:
    """The `Edge.points` of many edges, evaluated together."""
    lines = [line_parameters(*divmod(edge.side, 2), edge.samples(geometry)) for edge in edges]
    counts = [len(line) for line in lines]
    patch = np.repeat([edge.patch for edge in edges], counts)
    points = interpolate(geometry.atlas, geometry.atlas.points, patch, np.concatenate(lines))[:, 0]
    return np.split(points, np.cumsum(counts)[:-1])


def all_edges(geometry: Geometry) -> list[Edge]:
    """The edges of all patches, less the cuts through trimmed faces."""
    return [
        Edge(patch, side)
        for patch in range(len(geometry))
        for side in range(4)
        if geometry.pieces[patch].sides[side] != CUT
    ]
