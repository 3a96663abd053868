"""Finds the curves along which patches meet."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from goldfish.geometry.junctions.contact import Contact, contacts
from goldfish.geometry.junctions.crossing import crossing_points, march
from goldfish.geometry.junctions.tiles import Tiles, cover, hull, overlapping, tile_breaks
from goldfish.geometry.points.polylines import covered, length
from goldfish.geometry.points.sites import line_parameters
from goldfish.splines.atlas import Atlas, interpolate
from goldfish.splines.patch import Patch
from goldfish.splines.projection import WHOLE, Box
from goldfish.values import Floats

# In tolerances: an edge that drifts out of the tolerance sooner than this meets the face at a
# slant, in one point, as a rib does the far skin at a sharp trailing edge.
_LEAST_DRIFT = 30.0

# In tolerances: how far a near miss may be.
_NEAR = 4.0


class Trace(NamedTuple):
    """A curve as a polyline: parameters ``(n, 2, 2)`` on both patches, and positions."""

    patches: tuple[int, int]
    uv: Floats
    points: Floats

    @property
    def length(self) -> float:
        """The length of the polyline."""
        return length(self.points)


class NearMiss(NamedTuple):
    """An edge of one patch that lies along the other, up to `gap` away, and is not joined."""

    patches: tuple[int, int]
    gap: float


class _Edge(NamedTuple):
    axis: int
    value: float
    stops: Floats
    tiles: Tiles
    box: Floats
    points: Floats


class Search:
    """The junction search on one set of patches.

    Patches `a` and `b` are joined where they are within ``tolerance + slack[a] + slack[b]``.
    """

    def __init__(
        self, patches: Sequence[Patch], atlas: Atlas, tolerance: float, slack: Floats
    ) -> None:
        self._patches, self._atlas = patches, atlas
        self._reach = tolerance / 2 + slack
        self._noise = 1e-10 * float(np.ptp(atlas.points, axis=0).max() + abs(atlas.points).max())
        self._tiles = [cover(p, tile_breaks(p, 0), tile_breaks(p, 1)) for p in patches]
        self._edges = [list(_edges_of(p)) for p in patches]
        self._boxes = np.array([hull(tiles.boxes) for tiles in self._tiles])
        room = (_NEAR * self._reach + self._noise)[:, None, None] * np.array([[-1], [1]])
        pairs = [(a, b) for a, b in overlapping(self._boxes + room).tolist()]
        self._pairs = sorted(pairs + [(a, a) for a in range(len(patches))])

    def traces(self) -> list[Trace]:
        """All curves, ordered by their patches."""
        return [trace for a, b in self._pairs for trace in self._between(a, b)]

    def near_misses(self, traces: Sequence[Trace]) -> list[NearMiss]:
        """Where an edge that is on none of the traces would be joined by a larger tolerance."""
        curves: list[list[Floats]] = [[] for _ in self._patches]
        for trace in traces:
            for patch in trace.patches:
                curves[patch].append(trace.points)
        free = [
            [e for e in edges if not covered(e.points, curves[a], 2 * self._reach[a]).all()]
            for a, edges in enumerate(self._edges)
        ]
        gaps: dict[tuple[int, int], float] = {}
        for a, b in {*self._pairs, *((b, a) for a, b in self._pairs)}:
            tolerance = float(self._reach[a] + self._reach[b])
            for trace in self._edges_on(a, b, _NEAR * tolerance, free[a]):
                joined = [t.points for t in traces if {*t.patches} == {a, b}]
                loose = ~covered(trace.points, curves[a], tolerance)
                loose &= ~covered(trace.points, joined, _NEAR * tolerance)
                chords = np.linalg.norm(np.diff(trace.points, axis=0), axis=1)
                if chords[loose[1:] & loose[:-1]].sum() > 2 * _NEAR * tolerance:
                    there = interpolate(self._atlas, self._atlas.points, b, trace.uv[:, 1])[:, 0]
                    gap = float(np.linalg.norm(there - trace.points, axis=1).max())
                    gaps[min(a, b), max(a, b)] = max(gap, gaps.get((min(a, b), max(a, b)), 0.0))
        return [NearMiss(pair, gap) for pair, gap in sorted(gaps.items())]

    def _between(self, a: int, b: int) -> list[Trace]:
        tolerance = float(self._reach[a] + self._reach[b])
        found = list(self._edges_on(a, b, tolerance, self._edges[a]))
        if a != b:
            found += self._edges_on(b, a, tolerance, self._edges[b])
            found += self._crossings(a, b, tolerance)
        # A shared edge is found from both sides. Keep the longest, and the first among equals.
        kept: list[Trace] = []
        while found:
            longest = max(trace.length for trace in found)
            best = found.pop(
                next(i for i, t in enumerate(found) if t.length >= longest - tolerance)
            )
            if not covered(best.points, [trace.points for trace in kept], tolerance).all():
                kept.append(best)
        return kept

    def _near(self, patch: int, box: Floats, tolerance: float) -> Tiles:
        """The tiles of a patch that come close to a box."""
        middle, boxes = self._tiles[patch]
        near = _touch(boxes, box, tolerance + self._noise)
        return Tiles(middle[near], boxes[near])

    def _trace(self, a: int, b: int, uv: Floats) -> Trace:
        points = interpolate(self._atlas, self._atlas.points, a, uv[:, 0])[:, 0]
        return Trace((a, b), uv, points)

    def _edges_on(
        self, a: int, b: int, tolerance: float, edges: Sequence[_Edge]
    ) -> Iterator[Trace]:
        """The stretches of the edges of `a` that lie on `b`."""
        boxes = np.array([edge.box for edge in edges]).reshape(-1, 2, 3)
        collapsed = (boxes[:, 1] - boxes[:, 0]).max(axis=1) <= self._noise
        near = _touch(boxes, self._boxes[b], tolerance + self._noise)
        for edge in compress(edges, near & ~collapsed):
            box = WHOLE if a != b else _far_end(edge)
            contact = Contact(a, edge.axis, edge.value, b, box, tolerance, self._noise)
            for run in contacts(self._atlas, contact, edge.stops, edge.tiles, self._tiles[b]):
                own = line_parameters(edge.axis, edge.value, run[:, 0])
                trace = self._trace(a, b, np.stack([own, run[:, 1:3]], axis=1))
                ends = run[0].tolist(), run[-1].tolist()
                drifts = any(0 < end[0] < 1 and end[3] > 0.999 * tolerance for end in ends)
                slanted = drifts and run[:, 3].min() < 0.9 * tolerance
                is_long = trace.length > tolerance * (_LEAST_DRIFT if slanted else 1.0)
                if is_long and (a != b or self._comes_round(trace, tolerance)):
                    yield trace

    def _comes_round(self, trace: Trace, tolerance: float) -> bool:
        """Whether a patch leaves an edge and returns to it; a pointed one is merely narrow."""
        halfway = self._patches[trace.patches[0]](*trace.uv.mean(axis=1).clip(0, 1).T)
        return bool(np.linalg.norm(halfway - trace.points, axis=1).max() > tolerance)

    def _crossings(self, a: int, b: int, tolerance: float) -> list[Trace]:
        first, second = self._near(a, self._boxes[b], 0.0), self._near(b, self._boxes[a], 0.0)
        seeds = crossing_points(self._atlas, a, b, first, second, tolerance, self._noise)
        found: list[Trace] = []
        while len(seeds):
            elements = np.array([*self._patches[a].elements, *self._patches[b].elements])
            stride, start = 0.5 / np.maximum(elements, 16), seeds[0, :4].copy()
            path, closed = march(self._atlas, a, b, start, 1.0, stride, self._noise)
            if not closed:
                back, _ = march(self._atlas, a, b, start, -1.0, stride, self._noise)
                path = np.concatenate([back[:0:-1], path])
            trace, seeds = self._trace(a, b, path.reshape(-1, 2, 2)), seeds[1:]
            if trace.length > tolerance:
                found.append(trace)
                seeds = seeds[~covered(seeds[:, 4:], [trace.points], tolerance)]
        return found


def _edges_of(patch: Patch) -> Iterator[_Edge]:
    for axis in range(2):
        stops = patch.samples(1 - axis, 32, 2)
        for value in (0.0, 1.0):
            lines = (np.array([value, value]), tile_breaks(patch, 1 - axis))
            tiles = cover(patch, lines[axis], lines[1 - axis])
            points = patch(*line_parameters(axis, value, np.linspace(0, 1, 17)).T)
            yield _Edge(axis, value, stops, tiles, hull(tiles.boxes), points)


def _far_end(edge: _Edge) -> Box:
    """The opposite half of the edge's own patch, which a closed patch brings round to it."""
    half = (0.5, 1.0) if edge.value == 0 else (0.0, 0.5)
    return (*half, 0.0, 1.0) if edge.axis == 0 else (0.0, 1.0, *half)


def _touch(boxes: Floats, box: Floats, reach: float) -> np.ndarray:
    return ((boxes[..., 0, :] <= box[1] + reach) & (boxes[..., 1, :] >= box[0] - reach)).all(-1)
