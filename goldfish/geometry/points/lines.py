"""Curves in the parameters of one patch, as chains of polynomial segments."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from goldfish.geometry.points import bezier
from goldfish.geometry.points.cells import CURVE_DEGREE, Cells
from goldfish.geometry.points.sites import Sites
from goldfish.splines.basis import subdivide
from goldfish.splines.roundoff import SAME_PARAMETER
from goldfish.values import Floats, Ints

_SAME_END = 1e-6
"""In the parameters. Where a curve grazes a knot line, the ends of its segments agree only to
about the root of round-off."""
_LEAST_SAMPLES, _SAMPLES_PER_SEGMENT = 8, 4
"""A segment turns by a right angle or so at most, so that chords between these follow it."""


@dataclass(frozen=True, eq=False)
class Line:
    """A curve on a patch. Its own parameter runs from 0 to 1, about by length in u and v.

    Attributes:
        patch: Where the patch stands in its geometry.
        segments: The Bernstein coefficients of u and v, ``(segments, 2, CURVE_DEGREE + 1)``. Each
            lies in one element, and starts where the last one ends.
    """

    patch: int
    segments: Floats

    @cached_property
    def marks(self) -> Floats:
        """Its parameter at the ends of the segments."""
        lengths = np.cumsum(_lengths(self.segments))
        return np.append(0.0, lengths / lengths[-1])

    @cached_property
    def side(self) -> int | None:
        """Which of the patch's `SIDES` it lies on, if any."""
        sides = set(_sides(self.segments).tolist())
        return sides.pop() if len(sides) == 1 and min(sides) >= 0 else None

    @cached_property
    def samples(self) -> Floats:
        """Values of its parameter, the ends included."""
        parts = max(_SAMPLES_PER_SEGMENT, -(-_LEAST_SAMPLES // len(self.segments)))
        return subdivide(self.marks, parts)

    def at(self, along: Floats) -> tuple[Floats, Floats]:
        """The u and v ``(n, 2)`` at values of its parameter, and their derivatives by it."""
        number = self.marks[1:-1].searchsorted(along, side="right")
        widths = np.diff(self.marks)[number]
        shares = ((along - self.marks[number]) / widths)[:, None, None]
        uv = bezier.values_at(self.segments[number], shares)[..., 0]
        slopes = bezier.values_at(bezier.derivative(self.segments[number]), shares)[..., 0]
        return uv.clip(0, 1), slopes / widths[:, None]

    def sites(self, along: Floats) -> Sites:
        """The points at values of its parameter."""
        return Sites(np.full((len(along), 1), self.patch), self.at(along)[0][:, None])

    def part(self, start: float, end: float) -> "Line":
        """The stretch between two values of its parameter."""
        widths = np.diff(self.marks)
        starts = ((start - self.marks[:-1]) / widths).clip(0, 1)
        ends = ((end - self.marks[:-1]) / widths).clip(0, 1)
        overlaps = (ends - starts) * widths
        kept = overlaps >= min(SAME_PARAMETER, overlaps.max())
        return Line(self.patch, bezier.restricted(self.segments[kept], starts[kept], ends[kept]))

    def cells(self) -> Cells:
        """Its segments, for quadrature."""
        return Cells.along(np.full(len(self.segments), self.patch), self.segments)


def chained(patch: Ints, segments: Floats) -> list[Line]:
    """Segments on any patches, joined end to end. A line keeps to one edge, or to the inside."""
    kept = _lengths(segments) > SAME_PARAMETER
    patch = patch[kept]
    segments = segments[kept]
    partner = _partners(patch, segments)
    unused = np.ones(len(segments), bool)
    lines = []
    # Ends 2k and 2k + 1 are those of segment k. Open chains come first; what is left are loops.
    for end in [*np.flatnonzero(partner < 0), *range(0, len(partner), 2)]:
        entries = []
        while end >= 0 and unused[end // 2]:
            unused[end // 2] = False
            entries.append(end)
            end = partner[end ^ 1]
        if entries:
            numbers, backward = np.divmod(entries, 2)
            own = segments[numbers]
            chain = np.where(backward[:, None, None], own[..., ::-1], own)
            lines.append(Line(int(patch[numbers[0]]), chain))
    return sorted(lines, key=lambda line: line.patch)


def segments_of(lines: list[Line]) -> tuple[Ints, Floats]:
    """The patch and the coefficients of each segment of some lines."""
    patch = np.repeat([line.patch for line in lines], [len(line.segments) for line in lines])
    none = np.zeros((0, 2, CURVE_DEGREE + 1))
    return patch.astype(np.int64), np.concatenate([none, *(line.segments for line in lines)])


def _partners(patch: Ints, segments: Floats) -> Ints:
    """For each end of a segment, the end of another that it meets; or else -1."""
    ends = segments[..., [0, -1]].swapaxes(1, 2).reshape(-1, 2)
    places = np.column_stack([ends, np.repeat(patch, 2), np.repeat(_sides(segments), 2)])
    pairs = KDTree(places).query_pairs(_SAME_END, output_type="ndarray")
    gaps = np.linalg.norm(ends[pairs[:, 0]] - ends[pairs[:, 1]], axis=1)
    partner = np.full(len(ends), -1)
    for first, second in pairs[np.lexsort((*pairs.T, gaps))].tolist():
        if first // 2 != second // 2 and partner[first] < 0 and partner[second] < 0:
            partner[first] = second
            partner[second] = first
    return partner


def _lengths(segments: Floats) -> Floats:
    """About how long each segment is in the parameters: the length of its control polygon."""
    return np.linalg.norm(np.diff(segments), axis=1).sum(axis=1)


def _sides(segments: Floats) -> Ints:
    """The side of its patch that each segment lies on; or else -1."""
    sides = np.full(len(segments), -1)
    for side in range(4):
        axis, value = divmod(side, 2)
        sides[(segments[:, axis] == value).all(axis=1)] = side
    return sides
