"""Small boxes that cover the patches: the spatial index of the junction search."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from goldfish.geometry.points.cells import enclosure
from goldfish.geometry.points.sites import line_parameters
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


def cover(patch: Patch) -> tuple[Tiles, list[Tiles]]:
    """The tiles of a patch, and those of its edges u = 0, u = 1, v = 0 and v = 1."""
    u, v = (subdivide(tile_breaks(patch, axis), 2) for axis in range(2))
    grid = patch.on_grid(u, v)
    # The 3 x 3 points of each tile: its corners, the middles of its sides, and its centre.
    samples = np.array([_triples(strip.swapaxes(0, 1)) for strip in _triples(grid)])
    boxes = enclosure(samples).swapaxes(0, 1)
    middle = np.empty((*boxes.shape[:2], 2))
    middle[..., 0] = u[1::2, None]
    middle[..., 1] = v[1::2]
    edges = []
    for axis, (ends, along) in enumerate(
        [(grid[[0, -1]].swapaxes(0, 1), v), (grid[:, [0, -1]], u)]
    ):
        # A piece of an edge is a tile whose three rows of points are the same.
        edge_boxes = enclosure(np.array([_triples(ends)] * 3))
        for end in range(2):
            edges.append(Tiles(line_parameters(axis, end, along[1::2]), edge_boxes[:, end].copy()))
    return Tiles(middle.reshape(-1, 2), np.ascontiguousarray(boxes).reshape(-1, 2, 3)), edges


def _triples(points: Floats) -> tuple[Floats, Floats, Floats]:
    """Along the first axis: the start, the middle and the end of each tile."""
    return points[:-1:2], points[1::2], points[2::2]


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
