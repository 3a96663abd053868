"""The parts of lines that lie in a box, and the points at which lines pass through a flat one."""

from collections.abc import Sequence

import numpy as np

from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points import bezier
from goldfish.geometry.points.lines import Line, segments_of
from goldfish.geometry.points.sites import Sites
from goldfish.geometry.regions.areas import is_within
from goldfish.geometry.regions.nets import noise_of, slack_of
from goldfish.splines.atlas import interpolate
from goldfish.splines.roundoff import SAME_PARAMETER, SAME_POINT
from goldfish.values import Floats, Ints

_DEGREE = 12
"""Of the polynomials that stand for x, y and z along a segment. They follow a third of a circle to
1e-8 of its radius."""
_ALONG_A_PLANE = 0.1
"""A whole line within reach of a plane lies in it, if it rises by less than this share of its
length. A steeper one is merely short."""
_SEGMENT_ALONG_A_PLANE = 1e-3
"""The same for one segment. It is smaller, as a curve that just touches has such segments too."""


class _Segments:
    """The segments of some lines, in space.

    Attributes:
        line: The number of the line of each.
        starts: The number of the first segment of each line.
        curves: The Bernstein coefficients of x, y and z, ``(segments, 3, _DEGREE + 1)``.
        points: Points on them, in the same shape.
    """

    def __init__(self, geometry: Geometry, lines: Sequence[Line]) -> None:
        self.patch, self.uv = segments_of(list(lines))
        self.line = np.repeat(np.arange(len(lines)), [len(line.segments) for line in lines])
        self.starts = np.flatnonzero(np.diff(self.line, prepend=-1))
        uv = bezier.values_at(self.uv, bezier.nodes(_DEGREE)).swapaxes(1, 2).clip(0, 1)
        patch = np.repeat(self.patch, _DEGREE + 1)
        points = interpolate(geometry.atlas, geometry.atlas.points, patch, uv)
        self.points = points.reshape(-1, _DEGREE + 1, 3).swapaxes(1, 2)
        self.curves = bezier.through(self.points)

    def in_planes(self, geometry: Geometry, bounds: Floats) -> np.ndarray:
        """Which segments lie in the plane of each side of a box, ``(segments, 2, 3)``."""
        low = self.points.min(axis=2)[:, None]
        high = self.points.max(axis=2)[:, None]
        lengths = np.linalg.norm(np.diff(self.points), axis=1).sum(axis=1)[:, None, None]
        offsets = np.maximum(high - bounds, bounds - low)
        is_level = high - low <= _SEGMENT_ALONG_A_PLANE * lengths
        alone = is_level & (offsets <= slack_of(geometry)[self.patch, None, None])

        rise = np.maximum.reduceat(high, self.starts) - np.minimum.reduceat(low, self.starts)
        is_level = rise <= _ALONG_A_PLANE * np.add.reduceat(lengths, self.starts)
        together = is_level & (np.maximum.reduceat(offsets, self.starts) <= geometry.reach)
        return alone | together[self.line]


def clipped(geometry: Geometry, lines: Sequence[Line], bounds: Floats) -> list[Line]:
    """The parts of lines in a box ``(2, 3)``. Stubs of edges shorter than the reach are dropped."""
    if not lines:
        return []
    segments = _Segments(geometry, lines)
    unbounded = np.array([[-np.inf], [np.inf]])
    own_bounds = np.where(segments.in_planes(geometry, bounds), unbounded, bounds)
    segment, limit, axis = np.nonzero(np.isfinite(own_bounds))
    row, cuts = bezier.roots(segments.curves[segment, axis] - bounds[limit, axis][:, None])
    row, start, end = bezier.intervals(len(segments.line), segment[row], cuts, SAME_PARAMETER)

    curves = bezier.restricted(segments.curves[row], start, end)
    inside = is_within(curves.mean(axis=2), own_bounds[row], noise_of(geometry))
    lengths = np.linalg.norm(np.diff(curves), axis=1).sum(axis=1)
    pieces = bezier.restricted(segments.uv[row], start, end)
    owner = segments.line[row]
    slack = slack_of(geometry)
    parts = []
    for number, line in enumerate(lines):
        own = np.arange(*owner.searchsorted([number, number + 1]))
        if lengths[own[~inside[own]]].sum() <= slack[line.patch] and inside[own].any():
            parts.append(line)
            continue
        least = SAME_POINT * geometry.size if line.side is None else geometry.reach
        for run in _runs(own[inside[own]]):
            if lengths[run].sum() >= least:
                parts.append(Line(line.patch, pieces[run]))
    return parts


def _runs(numbers: Ints) -> list[Ints]:
    """Rising numbers, in groups of consecutive ones."""
    return np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)


def piercings(geometry: Geometry, lines: Sequence[Line], bounds: Floats, axis: int) -> list[Sites]:
    """The points at which lines cross, touch or end on a box that is flat along an axis."""
    if not lines:
        return []
    segments = _Segments(geometry, lines)
    across = np.flatnonzero(~segments.in_planes(geometry, bounds)[:, 0, axis])
    offsets = segments.curves[across, axis] - bounds[0, axis]
    # Each kind of candidate: its segments, its shares of them, and how far off it may be.
    crossing, at_crossings = bezier.roots(offsets)
    turning, at_turns = bezier.roots(bezier.derivative(offsets))
    first = np.intersect1d(segments.starts, across)
    last = np.intersect1d(np.append(segments.starts[1:], len(segments.line)) - 1, across)
    noise = noise_of(geometry)
    candidates = [
        (across[crossing], at_crossings, geometry.reach),
        (across, np.zeros(len(across)), noise),
        (across[turning], at_turns, slack_of(geometry)[segments.patch[across[turning]]]),
        (first, np.zeros(len(first)), geometry.reach),
        (last, np.ones(len(last)), geometry.reach),
    ]
    points = []
    for row, shares, allowed in candidates:
        uv = bezier.values_at(segments.uv[row], shares[:, None, None]).swapaxes(1, 2)
        sites = Sites(segments.patch[row, None], uv.clip(0, 1))
        positions = sites.positions(geometry.atlas)
        on_plane = abs(positions[:, axis] - bounds[0, axis]) <= allowed
        found = np.flatnonzero(on_plane & is_within(positions, bounds, geometry.reach))
        points += [sites[k : k + 1] for k in found]
    return points
