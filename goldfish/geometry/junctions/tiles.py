"""Small boxes that cover the patches: the spatial index of the junction search."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from goldfish.geometry.points.cells import enclosure
from goldfish.splines.basis import subdivide
from goldfish.splines.patch import Patch
from goldfish.values import Floats, Ints

_LEAST_TILES = 8
"""Along each parameter, so that a tile of even a closed patch turns by only about 45°."""
_DEGREES_PER_TILE = 4
"""An element of a higher degree can wave more often, and so is cut into several tiles."""


class Tiles(NamedTuple):
    """Pieces of a patch or an edge that are nearly flat.

    Attributes:
        middle: Parameters of the centre of each, ``(tiles, 2)``.
        boxes: Bounding boxes ``(tiles, 2, 3)``.
    """

    middle: Floats
    boxes: Floats


def tile_breaks(patch: Patch, axis: int) -> Floats:
    """Where a patch is cut into tiles along one parameter."""
    per_element = math.ceil(patch.degree[axis] / _DEGREES_PER_TILE)
    return patch.samples(axis, _LEAST_TILES, per_element)


def cover(patch: Patch, u: Floats, v: Floats) -> Tiles:
    """Tiles between the parameters `u` and `v`. Two equal values give tiles on a line."""
    fine_u, fine_v = subdivide(u, 2), subdivide(v, 2)
    grid = patch(fine_u[:, None], fine_v)
    # The 3 x 3 points of each tile: its corners, the middles of its sides, and its centre.
    samples = np.empty((3, 3, len(u) - 1, len(v) - 1, 3))
    for i, j in np.ndindex(3, 3):
        samples[i, j] = grid[i::2, j::2][: len(u) - 1, : len(v) - 1]
    boxes = enclosure(samples)
    middle = np.stack(np.meshgrid(fine_u[1::2], fine_v[1::2], indexing="ij"), axis=-1)
    return Tiles(middle.reshape(-1, 2), boxes.reshape(-1, 2, 3))


def hull(boxes: Floats) -> Floats:
    """The box ``(2, 3)`` around boxes."""
    return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])


def overlapping(boxes: Floats) -> Ints:
    """The pairs ``i < j`` of boxes ``(n, 2, 3)`` that overlap, in order, by a k-d tree."""
    centres = boxes.mean(axis=1)
    halves = (boxes[:, 1] - boxes[:, 0]) / 2
    # Two boxes that overlap have their centres within twice the larger one's half width.
    near: Sequence[list[int]] = cKDTree(centres).query_ball_point(
        centres, 2 * halves.max(axis=1), p=np.inf
    )
    first = np.repeat(np.arange(len(boxes)), [len(found) for found in near])
    second = np.concatenate(near)
    touch = (abs(centres[first] - centres[second]) <= halves[first] + halves[second]).all(axis=1)
    pairs = np.column_stack([first, second])[touch & (first != second)]
    return np.unique(np.sort(pairs, axis=1), axis=0)
