"""The length of a face along a direction, and its width across that."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from goldfish.geometry.points.sites import Sites, line_parameters
from goldfish.splines.patch import Patch
from goldfish.values import Floats, norms

_EDGE_POINTS = 33
"""On each edge. Chords between them miss the top of a half circle by 0.1% of its radius."""
_LEVELS = 17
"""Evenly spaced chords, besides those through corners. They miss a round outline's longest by
0.2% at most."""
_BESIDE_A_CORNER = 1e-5
"""Of the width. A chord this far from a corner is as long as one through it, and meets two edges
even if it runs along a third that CAD has left a little crooked."""
_CLOSED = 0.1
"""A face whose mean normal is shorter than this goes nearly all the way round, as a tube does."""
_SENSES = np.array([-1, 1, 1, -1])
"""Whether each of the edges u0, u1, v0 and v1 runs counter-clockwise about the normal."""
_INSIDE = 1e-6
"""This far inside a patch, in the parameter, a pole has a normal too."""
_BEHIND = -0.01
"""A face is seen from behind where the cosine between its normal and the view is below this."""


class Chords(NamedTuple):
    """Parallel lines from edge to edge of a face. They run over its holes.

    Attributes:
        starts: Where each begins.
        ends: Where each ends.
        length: That of the longest; over a curved face, as an arc.
        width: The extent of the face across them; of a curved face, as if it were unrolled.
    """

    starts: Sites
    ends: Sites
    length: float
    width: float


def chords_of(patches: Sequence[Patch], indices: Sequence[int], direction: Floats) -> Chords:
    """Those of the face that some patches make, along a direction projected on its mean plane."""
    marks = np.linspace(0, 1, _EDGE_POINTS)
    outline = np.array([line_parameters(*divmod(side, 2), marks) for side in range(4)])
    points = np.vstack([patches[index](outline[..., 0], outline[..., 1]) for index in indices])
    uv = np.tile(outline, (len(indices), 1, 1))
    owners = np.repeat(indices, 4 * (_EDGE_POINTS - 1))
    middles = (outline[:, 1:] + outline[:, :-1]).reshape(-1, 2) / 2
    normals = np.vstack([normals_inside(patches[index], *middles.T) for index in indices])

    own = [patches[index] for index in indices]
    view = _view_of(own, points, direction)
    across = np.cross(view, direction)
    across /= np.linalg.norm(across)
    along = np.cross(across, view)
    offsets = points @ across
    levels = _levels(offsets)

    # Where each level cuts each straight piece of the edges: arrays (levels, pieces).
    before, after = offsets[:, :-1].ravel(), offsets[:, 1:].ravel()
    is_cut = (before <= levels[:, None]) != (after <= levels[:, None])
    is_cut &= normals @ view > _BEHIND  # or a chord might run from a tube's front to its back
    shares = np.divide(levels[:, None] - before, after - before, out=0.0 * is_cut, where=is_cut)
    stations = points @ along
    cuts = stations[:, :-1].ravel() + shares * np.diff(stations, axis=1).ravel()
    firsts = np.where(is_cut, cuts, np.inf).argmin(axis=1)
    lasts = np.where(is_cut, cuts, -np.inf).argmax(axis=1)
    rows = np.flatnonzero(is_cut.any(axis=1))

    def sites_on(pieces: np.ndarray) -> Sites:
        steps = np.diff(uv, axis=1).reshape(-1, 2)[pieces]
        found = uv[:, :-1].reshape(-1, 2)[pieces] + shares[rows, pieces, None] * steps
        return Sites(owners[pieces, None].astype(np.int64), found[:, None])

    def points_on(pieces: np.ndarray) -> Floats:
        steps = np.diff(points, axis=1).reshape(-1, 3)[pieces]
        return points[:, :-1].reshape(-1, 3)[pieces] + shares[rows, pieces, None] * steps

    firsts, lasts = firsts[rows], lasts[rows]
    chords = points_on(lasts) - points_on(firsts)
    ends = (_normals_at(patches, sites_on(pieces)) for pieces in (firsts, lasts))
    length = float(_arcs(chords, across, *ends).max())
    width = max(float(np.ptp(offsets)), sum(patch.area for patch in own) / length)
    return Chords(sites_on(firsts), sites_on(lasts), length, width)


def normals_inside(patch: Patch, u: Floats, v: Floats) -> Floats:
    """The unit normals, taken a little way inside the edges, where a pole has one too."""
    jets = patch.jet(u.clip(_INSIDE, 1 - _INSIDE), v.clip(_INSIDE, 1 - _INSIDE), rows=3)
    normals = np.cross(jets[..., 1, :], jets[..., 2, :])
    return normals / (np.linalg.norm(normals, axis=-1, keepdims=True) + np.finfo(float).tiny)


def _normals_at(patches: Sequence[Patch], sites: Sites) -> Floats:
    normals = np.empty((len(sites), 3))
    for index in np.unique(sites.patch):
        is_on = sites.patch[:, 0] == index
        normals[is_on] = normals_inside(patches[index], *sites.uv[is_on, 0].T)
    return normals


def _view_of(patches: Sequence[Patch], edges: Floats, direction: Floats) -> Floats:
    """The mean normal, by Stokes's theorem from the points ``(edges, points, 3)`` of all edges.

    If that gives the direction no projection, it is the normal in the largest patch's middle.
    """
    arms = edges - edges[0, 0]
    swept = np.cross(arms[:, :-1], arms[:, 1:]).sum(axis=1).reshape(-1, 4, 3) / 2
    mean = (_SENSES @ swept).sum(axis=0) / sum(patch.area for patch in patches)
    if np.linalg.norm(np.cross(mean, direction)) > _CLOSED:
        return mean / np.linalg.norm(mean)
    return max(patches, key=lambda patch: patch.area).normal(0.5, 0.5)


def _arcs(chords: Floats, across: Floats, *normals: Floats) -> Floats:
    """The lengths of circular arcs over chords, which turn as the surface does between the ends."""
    first, last = (np.cross(across, own) for own in normals)
    turns = np.arctan2(norms(np.cross(first, last)), (first * last).sum(axis=1))
    return np.asarray(norms(chords) / np.sinc(turns / (2 * np.pi)))


def _levels(offsets: Floats) -> Floats:
    """How far across the face each chord lies, from the offsets ``(edges, points)``."""
    margin = _BESIDE_A_CORNER * np.ptp(offsets)
    low, high = offsets.min() + margin, offsets.max() - margin
    corners = offsets[:, [0, -1]].ravel()
    levels = np.concatenate([np.linspace(low, high, _LEVELS), corners - margin, corners + margin])
    # Corners that two edges share, or that lie on one chord, are counted once.
    _, distinct = np.unique(np.round(levels.clip(low, high) / margin / 2), return_index=True)
    return np.asarray(levels.clip(low, high)[distinct])
