"""The curves in which a plane of constant x, y or z cuts or touches patches."""

from collections.abc import Iterator, Sequence

import numpy as np

from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points import bezier
from goldfish.geometry.points.cells import Cells, straight
from goldfish.geometry.points.lines import Line, chained, segments_of
from goldfish.geometry.points.sites import line_parameters
from goldfish.geometry.regions.edges import Edge
from goldfish.geometry.regions.level_sets import Tiles, deflated, graphs, monotone
from goldfish.geometry.regions.nets import Nets, noise_of, slack_of
from goldfish.splines.atlas import interpolate
from goldfish.splines.roundoff import SAME_POINT, TINY
from goldfish.values import Floats, Ints

_RESOLVED = 1e-2
"""Of the noise. Curves are followed into a saddle point until the surface is this near the plane,
which leaves out some 1e-6 of their length."""
_STEADY = 1e-3
"""An element whose least slope is over this share of its greatest holds no line of tangency."""
_GRAZING = 3.0
"""At a depth d below a crest of curvature k, the slope squared is 2 k d. This 2 has a margin."""
_LEVEL = 1e-6
"""A smaller slope is none, even where the surface is flat."""
_PARABOLIC = 0.05
"""A plane can touch along a curve only where one principal curvature vanishes. On a fitted surface
it may be this share of the other."""
_ROUNDED = 0.02
"""Of the reach. An edge this near to the plane lies in it at any slope, as a CAD file or the user
has rounded a coordinate."""
_ON_AN_EDGE = 1e-3
"""In the parameters. A junction that keeps this near to an edge runs along it."""
_TO_AN_EDGE = np.linspace(0, 1, 9)
"""Shares of the way from a curve to an edge, at which the surface is held against the plane."""


def contours(geometry: Geometry, indices: Sequence[int], axis: int, value: float) -> list[Line]:
    """Where some patches meet the plane on which a coordinate has a value.

    A whole edge stands for a curve that runs within the geometry's reach of it. A patch that lies
    in the plane has no curve, and nor has a surface that the plane grazes at a point.
    """
    reach = geometry.reach
    ranges = geometry.net_boxes[:, :, axis] - value
    indices = [i for i in indices if ranges[i, 0] <= reach and ranges[i, 1] >= -reach]
    if not indices:
        return []
    nets = Nets.of(geometry, indices)
    low, high = (corner[:, axis] - value for corner in nets.patch_hulls())
    nets = nets[np.maximum(-low, high) > reach]
    edges = _edges_in_plane(geometry, nets, axis, value)

    low, high = (corner[:, axis] - value for corner in nets.hulls())
    slack = slack_of(geometry)[nets.elements.patch]
    is_flat = np.maximum(-low, high) <= SAME_POINT * geometry.size
    nets = nets[(low <= slack) & (high >= -slack) & ~is_flat]
    patch, segments = _segments(geometry, nets, axis, value)
    chords = np.diff(_positions(geometry, patch, segments), axis=1)
    if np.linalg.norm(chords, axis=2).sum() < reach:
        return [edge.line(geometry) for edge in edges]
    kept = _has_length(geometry, patch, segments)
    for edge in edges:
        own = np.flatnonzero(patch == edge.patch)
        kept[own] &= ~_is_beside(geometry, edge, segments[own], axis, value)
    return [edge.line(geometry) for edge in edges] + chained(patch[kept], segments[kept])


def _edges_in_plane(geometry: Geometry, nets: Nets, axis: int, value: float) -> list[Edge]:
    """The whole edges, other than poles, within reach of which the surfaces meet the plane."""
    elements = nets.elements
    offsets = abs(nets.points[:, axis] - value)
    near = np.unique(elements.patch[offsets.min(axis=(1, 2)) <= geometry.reach]).tolist()
    edges = []
    for side in range(4):
        across, end = divmod(side, 2)
        on_edge = (elements.high if end else elements.low)[:, across] == end
        is_off = np.take(offsets, -end, axis=1 + across).max(axis=1) > geometry.reach
        off = set(elements.patch[on_edge & is_off].tolist())
        edges += [Edge(index, side) for index in near if index not in off]
    edges = [edge for edge in edges if not edge.is_collapsed(geometry)]
    crossed = set(elements.patch.tolist())
    return sorted(
        edge
        for edge in edges
        if all(
            _is_near_curve(geometry, index, uv, axis, value)
            for index, uv in _places_on(geometry, edge)
            if index in crossed
        )
    )


def _places_on(geometry: Geometry, edge: Edge) -> Iterator[tuple[int, Floats]]:
    """Parameters along an edge: on its own patch, and on each that is joined to it there."""
    across, end = divmod(edge.side, 2)
    yield edge.patch, line_parameters(across, end, edge.samples(geometry))
    for trace in geometry.traces:
        for own, index in enumerate(trace.patches):
            if index == edge.patch and abs(trace.uv[:, own, across] - end).max() <= _ON_AN_EDGE:
                yield trace.patches[1 - own], trace.uv[:, 1 - own]


def _is_near_curve(geometry: Geometry, index: int, uv: Floats, axis: int, value: float) -> bool:
    """Whether a patch meets the plane near some points. At a shallow angle it may do so far off."""
    jets = interpolate(geometry.atlas, geometry.atlas.points, index, uv, 3)
    normals = np.cross(jets[:, 1], jets[:, 2])
    squares = normals**2
    slopes = np.sqrt(1 - squares[:, axis] / (squares.sum(axis=1) + TINY))
    # Joined patches share a curve within twice the reach.
    allowed = (2 * slopes + _ROUNDED) * geometry.reach + slack_of(geometry)[index]
    return bool((abs(jets[:, 0, axis] - value) <= allowed).all())


def _segments(geometry: Geometry, nets: Nets, axis: int, value: float) -> tuple[Ints, Floats]:
    """The patch and the coefficients of each segment on which elements meet the plane."""
    elements = nets.elements
    if not len(elements):
        return segments_of([])
    # The distance from the plane times the weight function is a polynomial with the same zeros.
    values = (nets.points[:, axis] - value) * nets.weights
    noise = noise_of(geometry)
    touched, crests = _tangencies(geometry, elements, values, axis, value)
    slack = slack_of(geometry)[elements.patch]
    floor = np.where(np.isin(elements.patch, touched), slack, _RESOLVED * noise)
    patch, segments = _zeros(elements, values, floor, noise)
    # A crest that passes the plane by a trifle has a curve on each side. It stands for both.
    kept = ~(np.isin(patch, touched) & _contact(geometry, patch, segments, axis)[0])
    return np.append(touched, patch[kept]), np.concatenate([crests, segments[kept]])


def _zeros(elements: Cells, values: Floats, floor: Floats, noise: float) -> tuple[Ints, Floats]:
    """The patch and the coefficients of each segment on which a polynomial per element is zero."""
    values, on_sides = deflated(values, noise)
    tiles = Tiles.whole(elements.low, elements.high, values[:, None])
    strips, heights, exists = graphs(monotone(tiles, floor, steep=True))
    inner = strips[exists[:, 0]]

    element, side = np.nonzero(on_sides)
    start = elements.low[element]
    end = elements.high[element]
    for across in range(2):
        start[side == 2 * across + 1, across] = end[side == 2 * across + 1, across]
        end[side == 2 * across, across] = start[side == 2 * across, across]
    # Two elements share each side along a knot line.
    sides = np.unique(np.column_stack([elements.patch[element], start, end]), axis=0)
    patch = np.append(elements.patch[inner.element], sides[:, 0].astype(np.int64))
    curves = inner.curves(heights[exists[:, 0], 0])
    return patch, np.concatenate([curves, straight(sides[:, 1:3], sides[:, 3:])])


def _tangencies(
    geometry: Geometry, elements: Cells, values: Floats, axis: int, value: float
) -> tuple[Ints, Floats]:
    """The segments along which the plane touches: crests of the distance that lie in it."""
    by_u = bezier.elevated(bezier.derivative(values.swapaxes(1, 2))).swapaxes(1, 2)
    by_v = bezier.elevated(bezier.derivative(values))
    slopes = np.stack([by_u, by_v], axis=1)
    greatest = abs(slopes).max(axis=(2, 3))
    least = np.maximum(slopes.min(axis=(2, 3)), -slopes.max(axis=(2, 3)))
    doubtful = np.flatnonzero(least.max(axis=1) <= _STEADY * greatest.max(axis=1))
    if not len(doubtful):
        return segments_of([])
    slack = slack_of(geometry)
    across = slopes[doubtful, greatest[doubtful].argmax(axis=1)]
    floor = slack[elements.patch[doubtful]]
    patch, segments = _zeros(elements[doubtful], across, floor, noise_of(geometry))
    offsets = abs(_positions(geometry, patch, segments)[..., axis] - value).max(axis=1)
    grazes, is_parabolic = _contact(geometry, patch, segments, axis)
    kept = (offsets <= slack[patch]) & grazes & is_parabolic
    kept &= _has_length(geometry, patch, segments)
    return patch[kept], segments[kept]


def _contact(
    geometry: Geometry, patch: Ints, segments: Floats, axis: int
) -> tuple[np.ndarray, np.ndarray]:
    """At the middle of each segment: whether the plane grazes, and the surface is parabolic."""
    uv = bezier.values_at(segments, np.array([0.5]))[..., 0].clip(0, 1)
    jets = interpolate(geometry.atlas, geometry.atlas.points, patch, uv, 6)
    normals = np.cross(jets[:, 1], jets[:, 2])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + TINY
    metric = jets[:, 1:3] @ jets[:, 1:3].swapaxes(1, 2)
    second_form = np.einsum("qabc,qc->qab", jets[:, [[3, 4], [4, 5]]], normals)
    curvatures = np.sort(abs(np.linalg.eigvals(np.linalg.pinv(metric) @ second_form)), axis=1)
    squared_slope = 1 - normals[:, axis] ** 2
    grazes = squared_slope <= _GRAZING * slack_of(geometry)[patch] * curvatures[:, 1] + _LEVEL**2
    is_parabolic = curvatures[:, 0] <= _PARABOLIC * curvatures[:, 1] + _LEVEL / geometry.size
    return grazes, is_parabolic


def _positions(geometry: Geometry, patch: Ints, segments: Floats) -> Floats:
    """Some points ``(segments, points, 3)`` on each segment, its ends included."""
    shares = bezier.nodes(segments.shape[2] - 1)
    uv = bezier.values_at(segments, shares).swapaxes(1, 2).clip(0, 1)
    points = interpolate(geometry.atlas, geometry.atlas.points, np.repeat(patch, len(shares)), uv)
    return points.reshape(len(patch), len(shares), 3)


def _has_length(geometry: Geometry, patch: Ints, segments: Floats) -> np.ndarray:
    """Which segments are more than a point in space, unlike those along a pole."""
    return np.ptp(_positions(geometry, patch, segments), axis=1).max(axis=1) > noise_of(geometry)


def _is_beside(
    geometry: Geometry, edge: Edge, segments: Floats, axis: int, value: float
) -> np.ndarray:
    """Which segments run along an edge, with the surface between them as near to the plane."""
    across, end = divmod(edge.side, 2)
    middles = bezier.values_at(segments, np.array([0.5]))[..., 0].clip(0, 1)
    paths = np.repeat(middles[:, None], len(_TO_AN_EDGE), axis=1)
    paths[..., across] += _TO_AN_EDGE * (end - paths[..., across])
    jets = interpolate(geometry.atlas, geometry.atlas.points, edge.patch, paths, 3)
    jets = jets.reshape(len(segments), len(_TO_AN_EDGE), 3, 3)
    allowed = 2 * abs(edge.points(geometry)[:, axis] - value).max() + _ROUNDED * geometry.reach
    is_near = abs(jets[:, :, 0, axis] - value).max(axis=1) <= allowed
    travel = abs(segments[..., -1] - segments[..., 0]) * np.linalg.norm(jets[:, 0, 1:], axis=2)
    return is_near & (travel[:, across] <= travel[:, 1 - across])
