"""The quadrilaterals on which surfaces are shown."""

from collections.abc import Sequence

import numpy as np

from goldfish.geometry.patches.faces import CUT
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Sites
from goldfish.values import Floats, Ints

_MOST_POINTS = 24_000
"""About as many as are shown, unless there are more elements. It bounds the size of a page."""
_LEAST_DIVISIONS = (2, 32)
"""The range of the fewest cells along a patch, which let a single curved element look smooth."""


def _point_numbers(grids: Sequence[Floats]) -> list[Ints]:
    """The number of each point, when they are listed patch after patch."""
    ends = np.cumsum([grid[..., 0].size for grid in grids])
    parts = np.split(np.arange(ends[-1]), ends[:-1])
    return [part.reshape(grid.shape[:2]) for part, grid in zip(parts, grids, strict=True)]


def grid_mesh(grids: Sequence[Floats]) -> tuple[Sites, Ints]:
    """The points and the cells ``(cells, 4)`` of a grid ``(m, n, 2)`` of parameters on each patch.

    The corners of a cell run about the normal.
    """
    corners = [
        np.stack([n[:-1, :-1], n[1:, :-1], n[1:, 1:], n[:-1, 1:]], axis=-1).reshape(-1, 4)
        for n in _point_numbers(grids)
    ]
    patch = np.repeat(np.arange(len(grids)), [grid[..., 0].size for grid in grids])
    uv = np.concatenate([grid.reshape(-1, 1, 2) for grid in grids])
    return Sites(patch[:, None], uv), np.concatenate(corners)


def display_grids(geometry: Geometry) -> list[Floats]:
    """Grids that are fine enough to look smooth, and few enough to turn in a browser."""
    elements = sum(np.prod(patch.elements) for patch in geometry)
    per_element = max(int(np.sqrt(_MOST_POINTS / elements)), 1)
    # A third of the points is shared evenly among the patches, however few their elements.
    per_patch = int(np.clip(np.sqrt(_MOST_POINTS / 3 / len(geometry)), *_LEAST_DIVISIONS))
    grids = []
    for patch in geometry:
        divisions = min(max(patch.degree), per_element)
        lines = (patch.samples(axis, per_patch, divisions) for axis in range(2))
        grids.append(np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1))
    return grids


def outlines(geometry: Geometry, grids: Sequence[Floats]) -> list[Ints]:
    """The points of `grid_mesh` along each edge of a face."""
    lines = []
    for piece, numbers in zip(geometry.pieces, _point_numbers(grids), strict=True):
        borders = (numbers[0], numbers[-1], numbers[:, 0], numbers[:, -1])
        lines += [line for side, line in zip(piece.sides, borders, strict=True) if side != CUT]
    return lines
