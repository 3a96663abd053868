"""The edges of patches, and the parts of them that do not lie on each other."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from goldfish.geometry.patches.faces import CUT
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.cells import Cells
from goldfish.geometry.points.polylines import length
from goldfish.geometry.points.sites import SIDES, line_parameters
from goldfish.splines.roundoff import SAME_PARAMETER, SAME_POINT
from goldfish.values import Floats, Ints, show

_PARALLEL = np.cos(np.radians(10))
"""Edges that meet at a larger angle cross or touch, as they do for the junction search."""
_NEWTON_STEPS = 6
"""From the nearest sample, Gauss-Newton finds the foot on an edge to round-off in so many."""
_BISECTIONS = 40
"""They find the end of a shared stretch to 1e-12 of the spacing of the samples."""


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
        samples = self.samples(geometry)
        distances = np.linalg.norm(points[:, None] - self.points(geometry), axis=2)
        along = samples[distances.argmin(axis=1)]
        for _ in range(_NEWTON_STEPS):
            feet, tangents = self.curve(geometry, along)
            speeds = (tangents * tangents).sum(axis=1) + np.finfo(float).tiny
            along = (along + ((points - feet) * tangents).sum(axis=1) / speeds).clip(0, 1)
        return along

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


def all_edges(geometry: Geometry) -> list[Edge]:
    """The edges of all patches, less the cuts through trimmed faces."""
    return [
        Edge(patch, side)
        for patch in range(len(geometry))
        for side in range(4)
        if geometry.pieces[patch].sides[side] != CUT
    ]


def counted_once(geometry: Geometry, edges: Sequence[Edge]) -> list[Cells]:
    """Some edges, less the stretches on which one repeats another that it is joined to.

    The longer edge keeps a stretch that two share, and the first among equals.
    """
    lines = {edge: edge.points(geometry) for edge in edges}
    joined = {junction.patches for junction in geometry.junctions}
    earlier: list[Edge] = []
    kept: dict[Edge, list[Cells]] = {}
    for edge in sorted(edges, key=lambda e: -round(length(lines[e]) / geometry.reach)):
        rivals = [
            other
            for other in earlier
            if tuple(sorted((edge.patch, other.patch))) in joined
            and _boxes_meet(lines[edge], lines[other], 2 * geometry.reach)
        ]
        kept[edge] = [edge.cells(geometry, *ends) for ends in _own_parts(geometry, edge, rivals)]
        earlier.append(edge)
    return [cells for edge in sorted(kept) for cells in kept[edge]]


def _boxes_meet(first: Floats, second: Floats, reach: float) -> bool:
    # A curve bulges past its samples by far less than their spacing.
    room = reach + (length(first) / len(first) + length(second) / len(second)) / 4
    apart = np.maximum(first.min(0) - second.max(0), second.min(0) - first.max(0))
    return bool(apart.max() <= room)


def _own_parts(
    geometry: Geometry, edge: Edge, rivals: Sequence[Edge]
) -> Iterator[tuple[float, float]]:
    """The intervals of an edge's parameter that lie on none of its rivals."""
    if not rivals:
        yield 0.0, 1.0
        return
    is_shared = partial(_lies_on, geometry, edge, rivals)
    # A shared stretch, however short, mostly ends where a rival does.
    ends = np.vstack([rival.points(geometry)[[0, -1]] for rival in rivals])
    marks = np.union1d(edge.samples(geometry), edge.feet(geometry, ends))
    middles = ((marks[1:] + marks[:-1]) / 2)[np.diff(marks) > SAME_PARAMETER]
    shared = is_shared(middles)
    changes = np.flatnonzero(shared[1:] != shared[:-1])
    before, after = middles[changes], middles[changes + 1]
    for _ in range(_BISECTIONS if len(changes) else 0):
        trial = (before + after) / 2
        unchanged = is_shared(trial) == shared[changes]
        before = np.where(unchanged, trial, before)
        after = np.where(unchanged, after, trial)
    limits = [0.0, *after.tolist(), 1.0]
    # Own and shared intervals alternate.
    first_own = 1 if shared[0] else 0
    for k in range(first_own, len(limits) - 1, 2):
        yield limits[k], limits[k + 1]


def _lies_on(geometry: Geometry, edge: Edge, rivals: Sequence[Edge], along: Floats) -> np.ndarray:
    """Which points of an edge run alongside one of its rivals, within a junction's gap."""
    points, tangents = edge.curve(geometry, along)
    result = np.zeros(len(along), bool)
    for rival in rivals:
        parameters = rival.feet(geometry, points)
        feet, directions = rival.curve(geometry, parameters)
        near = np.linalg.norm(points - feet, axis=1) <= 2 * geometry.reach
        speeds = np.linalg.norm(tangents, axis=1) * np.linalg.norm(directions, axis=1)
        parallel = abs((tangents * directions).sum(axis=1)) >= _PARALLEL * speeds
        result |= near & parallel & (parameters > 0) & (parameters < 1)
    return result
