"""Finds the curves along which patches meet.

Bounding boxes give the pairs of patches that may meet. For each pair, `contact` follows the edges
of one that lie on the other, and `crossing` the curves where they pass through each other.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from goldfish.geometry.junctions.contact import Contact, contacts
from goldfish.geometry.junctions.crossing import crossing_points, march
from goldfish.geometry.junctions.tiles import Tiles, cover, hull, overlapping
from goldfish.geometry.points.polylines import covered, length
from goldfish.geometry.points.sites import line_parameters
from goldfish.splines.atlas import Atlas, interpolate
from goldfish.splines.patch import Patch
from goldfish.splines.projection import WHOLE, Box
from goldfish.values import Floats

_LEAST_DRIFT = 30.0
"""In tolerances. An edge that drifts out of the tolerance sooner than this meets the face at a
slant, in one point, as a rib does the far skin at a sharp trailing edge."""
_AT_THE_LIMIT = 0.999
"""Of the tolerance. A stretch that ends with so wide a gap was ended by the tolerance."""
_WELL_WITHIN = 0.9
"""Of the tolerance. A stretch that never comes closer runs alongside, and does not drift."""
_NEAR = 4.0
"""In tolerances: how far a near miss may be. A wider gap is taken to be meant."""
_NOISE = 1e-10
"""Of the model's extent and distance from the origin. A shorter distance is round-off."""
_STEPS_PER_ELEMENT, _LEAST_STEPS = 2, 32
"""The points of a trace, so that its polyline resolves each element and each patch."""
_EDGE_POINTS = np.linspace(0, 1, 17)
"""Where an edge is judged to be free or joined."""
_ENDS = np.array([0.0, 1.0])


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
    """The edge of a patch on which parameter `axis` has this `value`.

    Attributes:
        stops: The other parameter at the points of a trace along it.
        tiles: They cover it.
        box: The lowest and the highest corner of the bounding box.
        points: Evenly spaced in the parameter, ``(n, 3)``.
    """

    axis: int
    value: float
    stops: Floats
    tiles: Tiles
    box: list[list[float]]
    points: Floats


class Search:
    """The junction search on one set of patches.

    Patches `a` and `b` are joined where they are within ``tolerance + slack[a] + slack[b]``.
    """

    def __init__(
        self, patches: Sequence[Patch], atlas: Atlas, tolerance: float, slack: Floats
    ) -> None:
        self._patches = patches
        self._atlas = atlas
        self._reach = tolerance / 2 + slack
        self._noise = _NOISE * float(np.ptp(atlas.points, axis=0).max() + abs(atlas.points).max())
        self._tiles: list[Tiles] = []
        self._edges: list[list[_Edge]] = []
        for patch in patches:
            tiles, edge_tiles = cover(patch)
            self._tiles.append(tiles)
            edges = _edges_of(patch, edge_tiles)
            self._edges.append([edge for edge in edges if not _is_point(edge.box, self._noise)])
        self._boxes = np.array([hull(tiles.boxes) for tiles in self._tiles])
        margins = (_NEAR * self._reach + self._noise)[:, None, None] * np.array([[-1], [1]])
        neighbours = [(a, b) for a, b in overlapping(self._boxes + margins).tolist()]
        # A closed patch meets itself.
        self._pairs = sorted(neighbours + [(a, a) for a in range(len(patches))])

    def traces(self) -> list[Trace]:
        """All curves, ordered by their patches."""
        return [trace for a, b in self._pairs for trace in self._between(a, b)]

    def near_misses(self, traces: Sequence[Trace]) -> list[NearMiss]:
        """Where an edge that is on none of the traces would be joined by a larger tolerance."""
        curves: list[list[Floats]] = [[] for _ in self._patches]
        for trace in traces:
            for patch in trace.patches:
                curves[patch].append(trace.points)
        free = [self._free_edges(patch, own) for patch, own in enumerate(curves)]
        gaps: dict[tuple[int, int], float] = {}
        for a, b in {*self._pairs, *((b, a) for a, b in self._pairs)}:
            pair = min(a, b), max(a, b)
            tolerance = self._tolerance(a, b)
            for trace in self._edges_on(a, b, _NEAR * tolerance, free[a]):
                joined = [other.points for other in traces if {*other.patches} == {a, b}]
                loose = ~covered(trace.points, curves[a], tolerance)
                loose &= ~covered(trace.points, joined, _NEAR * tolerance)
                chords = np.linalg.norm(np.diff(trace.points, axis=0), axis=1)
                if chords[loose[1:] & loose[:-1]].sum() > 2 * _NEAR * tolerance:
                    gaps[pair] = max(self._gap(trace), gaps.get(pair, 0.0))
        return [NearMiss(pair, gap) for pair, gap in sorted(gaps.items())]

    def _tolerance(self, a: int, b: int) -> float:
        return float(self._reach[a] + self._reach[b])

    def _free_edges(self, patch: int, curves: Sequence[Floats]) -> list[_Edge]:
        """The edges of a patch that do not lie wholly on the curves of its junctions."""
        gap = 2 * self._reach[patch]
        return [edge for edge in self._edges[patch] if not covered(edge.points, curves, gap).all()]

    def _gap(self, trace: Trace) -> float:
        """The largest distance between the two patches along a trace."""
        feet = interpolate(self._atlas, self._atlas.points, trace.patches[1], trace.uv[:, 1])[:, 0]
        return float(np.linalg.norm(feet - trace.points, axis=1).max())

    def _between(self, a: int, b: int) -> list[Trace]:
        """The curves in which two patches meet, each once."""
        tolerance = self._tolerance(a, b)
        found = list(self._edges_on(a, b, tolerance, self._edges[a]))
        if a != b:
            found += self._edges_on(b, a, tolerance, self._edges[b])
            found += self._crossings(a, b, tolerance)
        # A shared edge is found from both sides. Keep the longest, and the first among equals.
        kept: list[Trace] = []
        lengths = [trace.length for trace in found]
        while found:
            least = max(lengths) - tolerance
            first = next(k for k, own in enumerate(lengths) if own >= least)
            best = found.pop(first)
            del lengths[first]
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
        face_box = self._boxes[b].tolist()
        for edge in edges:
            if not _meet(edge.box, face_box, tolerance + self._noise):
                continue
            box = WHOLE if a != b else _far_end(edge)
            contact = Contact(a, edge.axis, edge.value, b, box, tolerance, self._noise)
            for rows in contacts(self._atlas, contact, edge.stops, edge.tiles, self._tiles[b]):
                uv = np.empty((len(rows), 2, 2))
                uv[:, 0] = line_parameters(edge.axis, edge.value, rows[:, 0])
                uv[:, 1] = rows[:, 1:3]
                trace = self._trace(a, b, uv)
                least = _LEAST_DRIFT * tolerance if _is_slanted(rows, tolerance) else tolerance
                is_long = trace.length > least
                if is_long and (a != b or self._comes_round(trace, tolerance)):
                    yield trace

    def _comes_round(self, trace: Trace, tolerance: float) -> bool:
        """Whether a patch leaves an edge and returns to it; a pointed one is merely narrow."""
        halfway = self._patches[trace.patches[0]](*trace.uv.mean(axis=1).clip(0, 1).T)
        return bool(np.linalg.norm(halfway - trace.points, axis=1).max() > tolerance)

    def _crossings(self, a: int, b: int, tolerance: float) -> list[Trace]:
        """The curves in which two patches pass through each other."""
        first = self._near(a, self._boxes[b], 0.0)
        second = self._near(b, self._boxes[a], 0.0)
        seeds = crossing_points(self._atlas, a, b, first, second, tolerance, self._noise)
        found: list[Trace] = []
        while len(seeds):
            elements = np.array([*self._patches[a].elements, *self._patches[b].elements])
            stride = 1 / np.maximum(_STEPS_PER_ELEMENT * elements, _LEAST_STEPS)
            start = seeds[0, :4].copy()
            seeds = seeds[1:]
            path, closed = march(self._atlas, a, b, start, 1.0, stride, self._noise)
            if not closed:
                back, _ = march(self._atlas, a, b, start, -1.0, stride, self._noise)
                path = np.concatenate([back[:0:-1], path])
            trace = self._trace(a, b, path.reshape(-1, 2, 2))
            if trace.length > tolerance:
                found.append(trace)
                seeds = seeds[~covered(seeds[:, 4:], [trace.points], tolerance)]
        return found


def _is_slanted(stretch: Floats, tolerance: float) -> bool:
    """Whether a stretch of contact ends, short of its edge's end, by drifting off the face."""
    ends = stretch[0].tolist(), stretch[-1].tolist()
    drifts = any(0 < s < 1 and gap > _AT_THE_LIMIT * tolerance for s, _, _, gap in ends)
    return drifts and stretch[:, 3].min() < _WELL_WITHIN * tolerance


def _edges_of(patch: Patch, tiles: Sequence[Tiles]) -> Iterator[_Edge]:
    """The four edges of a patch, given the tiles of each."""
    points = (patch.on_grid(_ENDS, _EDGE_POINTS), patch.on_grid(_EDGE_POINTS, _ENDS).swapaxes(0, 1))
    for axis in range(2):
        stops = patch.samples(1 - axis, _LEAST_STEPS, _STEPS_PER_ELEMENT)
        for end in range(2):
            own = tiles[2 * axis + end]
            yield _Edge(axis, float(end), stops, own, hull(own.boxes).tolist(), points[axis][end])


def _is_point(box: list[list[float]], noise: float) -> bool:
    """Whether the box of an edge has collapsed, as at a pole."""
    return max(high - low for low, high in zip(*box, strict=True)) <= noise


def _meet(first: list[list[float]], second: list[list[float]], reach: float) -> bool:
    """Whether two boxes come within `reach`. For a single pair, lists are faster than arrays."""
    for c in range(3):
        if first[0][c] > second[1][c] + reach or first[1][c] < second[0][c] - reach:
            return False
    return True


def _far_end(edge: _Edge) -> Box:
    """The opposite half of the edge's own patch, which a closed patch brings round to it."""
    half = (0.5, 1.0) if edge.value == 0 else (0.0, 0.5)
    return (*half, 0.0, 1.0) if edge.axis == 0 else (0.0, 1.0, *half)


def _touch(boxes: Floats, box: Floats, reach: float) -> np.ndarray:
    """Which of some boxes ``(n, 2, 3)`` come within `reach` of one box."""
    return ((boxes[..., 0, :] <= box[1] + reach) & (boxes[..., 1, :] >= box[0] - reach)).all(-1)
