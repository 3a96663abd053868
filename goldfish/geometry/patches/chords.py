"""The length of a face along a direction, and its width across that."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from goldfish.geometry.points.sites import Sites, line_parameters
from goldfish.splines.patch import Patch
from goldfish.values import Floats

_EDGE_POINTS = 33
"""On each edge. Chords between them miss the top of a half circle by 0.1% of its radius."""
_LEVELS = 17
"""Evenly spaced chords, besides those through corners. They miss a round outline's longest by
0.2% at most."""
_BESIDE_A_CORNER = 1e-5
"""Of the width. A chord this far from a corner is as long as one through it, and meets two edges
even if it runs along a third that CAD has left a little crooked."""


class Chords(NamedTuple):
    """Parallel lines from edge to edge of a face. They run over its holes.

    Attributes:
        starts: Where each begins.
        ends: Where each ends.
        length: That of the longest.
        width: The extent of the face across them; of a curved face, as if it were unrolled.
    """

    starts: Sites
    ends: Sites
    length: float
    width: float


def chords_of(patches: Sequence[Patch], indices: Sequence[int], direction: Floats) -> Chords:
    """Those of the face that some patches make, along a direction projected on its middle."""
    largest = max((patches[index] for index in indices), key=lambda patch: patch.area)
    normal = largest.normal(0.5, 0.5)
    across = np.cross(normal, direction)
    across /= np.linalg.norm(across)
    along = np.cross(across, normal)

    marks = np.linspace(0, 1, _EDGE_POINTS)
    outline = np.array([line_parameters(*divmod(side, 2), marks) for side in range(4)])
    points = np.vstack([patches[index](outline[..., 0], outline[..., 1]) for index in indices])
    uv = np.tile(outline, (len(indices), 1, 1))
    owners = np.repeat(indices, 4 * (_EDGE_POINTS - 1))
    offsets = points @ across
    levels = _levels(offsets)

    # Where each level cuts each straight piece of the edges: arrays (levels, pieces).
    before, after = offsets[:, :-1].ravel(), offsets[:, 1:].ravel()
    is_cut = (before <= levels[:, None]) != (after <= levels[:, None])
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

    length = float((cuts[rows, lasts[rows]] - cuts[rows, firsts[rows]]).max())
    area = sum(patches[index].area for index in indices)
    width = max(float(np.ptp(offsets)), area / length)
    return Chords(sites_on(firsts[rows]), sites_on(lasts[rows]), length, width)


def _levels(offsets: Floats) -> Floats:
    """How far across the face each chord lies, from the offsets ``(edges, points)``."""
    margin = _BESIDE_A_CORNER * np.ptp(offsets)
    low, high = offsets.min() + margin, offsets.max() - margin
    corners = offsets[:, [0, -1]].ravel()
    levels = np.concatenate([np.linspace(low, high, _LEVELS), corners - margin, corners + margin])
    # Corners that two edges share, or that lie on one chord, are counted once.
    _, distinct = np.unique(np.round(levels.clip(low, high) / margin / 2), return_index=True)
    return np.asarray(levels.clip(low, high)[distinct])
