"""Which normals of a set of faces the reader reverses, judged at a few points of each edge.

That is ten times faster than the junction search, which a geometry that is yet to be refined would
otherwise not need.
"""

from dataclasses import dataclass

import numpy as np

from goldfish.geometry.junctions.tiles import overlapping
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.patches.orientation import SMOOTH, Link, connected
from goldfish.geometry.points.sites import line_parameters
from goldfish.splines.atlas import interpolate
from goldfish.splines.projection import project
from goldfish.values import Floats, Ints

_ALONG = np.linspace(0, 1, 33)
"""The points of each edge that bound it, and from which a projection starts."""
_PROBES = np.array([0.137, 0.383, 0.619, 0.871])
"""Where an edge is judged: at no simple fraction, where a neighbour might end."""
_BRANCHED = 0.05
"""A body with three sheets at more of its probes has ribs or webs, and is no closed skin."""
_EVEN = 0.1
"""If the two sides of a disagreement differ by less of the area, outward decides, and not size."""
_FURTHER, _TIE = 3, 1 / 20
"""A probe meets the edges within this many times its distance from the nearest, and this share of
the reach more, so that round-off does not decide among edges that it lies on."""
_ANTICLOCKWISE = np.array([-1, 1, 1, -1])
"""For each side: whether the parameter along it rises or falls as it runs round the normal."""


@dataclass(frozen=True)
class _Matches:
    """Probes that lie on other edges: for each such pair, the probe and what it meets."""

    probe: Ints
    patch: Ints
    agree: np.ndarray
    smooth: np.ndarray


def to_reverse(geometry: Geometry) -> tuple[set[int], set[int]]:
    """The patches that disagree with their closed body; and those with their smooth surface.

    A body whose normals agree stays as it was drawn, be they all inward.
    """
    is_probed, matches = _matches(geometry)
    owner = np.arange(len(is_probed)) // (4 * len(_PROBES))
    partners = np.bincount(matches.probe, minlength=len(owner))
    links = _links(matches, owner, partners)
    in_closed: set[int] = set()
    in_smooth: set[int] = set()
    for body in connected(geometry, links, range(len(geometry))):
        if all(link.agree for link in body.links):
            continue
        own = partners[is_probed & np.isin(owner, list(body.signs))]
        if own.min() > 0 and np.mean(own == 2) <= _BRANCHED:
            areas = np.array([sign * geometry.patches[i].area for i, sign in body.signs.items()])
            is_even = areas.sum() < _EVEN * abs(areas).sum()
            in_closed.update(body.against(outward=True) if is_even else body.minority)
        else:
            in_smooth.update(body.smooth_minorities)
    return in_closed, in_smooth


def _links(matches: _Matches, owner: Ints, partners: Ints) -> list[Link]:
    """The links that probes vote for, given each probe's patch and number of matches."""
    smooth_partners = np.bincount(matches.probe, matches.smooth, minlength=len(owner))
    # Where several patches continue one, as at a double wall, none is the one to agree with.
    single = partners[matches.probe] == 1
    single |= matches.smooth & (smooth_partners[matches.probe] == 1)
    table = np.column_stack([owner[matches.probe], matches.patch, matches.agree, matches.smooth])
    rows, votes = np.unique(table[single], axis=0, return_counts=True)
    return [
        Link((a, b), agree=bool(agree), smooth=bool(smooth), length=count)
        for (a, b, agree, smooth), count in zip(rows.tolist(), votes.tolist(), strict=True)
    ]


def _on_edges(geometry: Geometry, along: Floats) -> tuple[Ints, Floats]:
    """The patch and the parameters of points along all edges, edge after edge."""
    one = np.vstack([line_parameters(*divmod(side, 2), along) for side in range(4)])
    return np.repeat(np.arange(len(geometry)), len(one)), np.tile(one, (len(geometry), 1))


def _frames(geometry: Geometry, edge: Ints, uv: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """At points near edges: the position, the distance from the edge, the direction in which the
    boundary runs round the normal, and the direction out of the patch.
    """
    patch, side = np.divmod(edge, 4)
    jets = interpolate(geometry.atlas, geometry.atlas.points, patch, uv, 3)
    rows = np.arange(len(edge))
    axis = side // 2
    inside = abs(uv[rows, axis] - side % 2) * np.linalg.norm(jets[rows, 1 + axis], axis=1)
    tangent = _unit(jets[rows, 2 - axis]) * _ANTICLOCKWISE[side, None]
    outward = _unit(np.cross(tangent, np.cross(jets[:, 1], jets[:, 2])))
    return jets[:, 0], inside, tangent, outward


def _matches(geometry: Geometry) -> tuple[np.ndarray, _Matches]:
    """Which probes are on edges that have a length; and the other edges that they lie on."""
    atlas, reach = geometry.atlas, geometry.reach
    patch, starts = _on_edges(geometry, _ALONG)
    lines = interpolate(atlas, atlas.points, patch, starts).reshape(-1, len(_ALONG), 3)
    chords = np.linalg.norm(np.diff(lines, axis=1), axis=2)
    # An edge bulges past its samples by less than a quarter of their spacing.
    room = (reach + chords.max(axis=1) / 4)[:, None]
    boxes = np.stack([lines.min(axis=1) - room, lines.max(axis=1) + room], axis=1)
    is_long = chords.sum(axis=1) > reach
    own_edge = np.repeat(np.arange(len(lines)), len(_PROBES))
    points, _, tangent, outward = _frames(geometry, own_edge, _on_edges(geometry, _PROBES)[1])

    probe, edge = _candidates(points, boxes, is_long)
    nearest = np.linalg.norm(lines[edge] - points[probe, None], axis=2).argmin(axis=1)
    uv, gaps = project(atlas, edge // 4, points[probe], starts[len(_ALONG) * edge + nearest])
    _, inside, other_tangent, other_outward = _frames(geometry, edge, uv)
    distances = np.hypot(gaps, inside)
    cosines = (tangent[probe] * other_tangent).sum(axis=1)
    met = (distances <= reach) & (abs(cosines) > SMOOTH)
    # Beyond a face that is narrower than the tolerance lies an edge that is no neighbour.
    least = np.full(len(points), np.inf)
    np.minimum.at(least, probe[met], distances[met])
    met &= distances <= _FURTHER * least[probe] + _TIE * reach
    smooth = (outward[probe] * other_outward).sum(axis=1) < -SMOOTH
    return is_long[own_edge], _Matches(probe[met], edge[met] // 4, cosines[met] < 0, smooth[met])


def _candidates(points: Floats, boxes: Floats, is_long: np.ndarray) -> tuple[Ints, Ints]:
    """The pairs of a probe and another edge, in whose box it lies."""
    pairs = overlapping(boxes)
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    pairs = pairs[is_long[pairs].all(axis=1)]
    probe = (len(_PROBES) * pairs[:, :1] + np.arange(len(_PROBES))).ravel()
    edge = np.repeat(pairs[:, 1], len(_PROBES))
    in_box = ((points[probe] >= boxes[edge, 0]) & (points[probe] <= boxes[edge, 1])).all(axis=1)
    return probe[in_box], edge[in_box]


def _unit(vectors: Floats) -> Floats:
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + np.finfo(float).tiny)
