"""Rectangles and line segments in the patches' parameters, with Gauss points in them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from goldfish.geometry.points.sites import Sites
from goldfish.splines.atlas import Atlas, interpolate
from goldfish.splines.basis import gauss
from goldfish.splines.patch import Patch
from goldfish.values import Floats, Ints

_UNIT = np.array([0.0, 1.0])
_INSET = 1e-9
"""Bounds are taken this far inside a cell, so that a jump along its side is not in it."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Parts of elements. Either all have an area, or all are segments with a width of zero.

    Attributes:
        patch: The patch of each, ``(cells,)``.
        low: The least u and v of each, ``(cells, 2)``.
        high: The greatest.
    """

    patch: Ints
    low: Floats
    high: Floats

    def __len__(self) -> int:
        return len(self.patch)

    def __getitem__(self, chosen: np.ndarray) -> "Cells":
        return Cells(self.patch[chosen], self.low[chosen], self.high[chosen])

    @staticmethod
    def grid(index: int, u: Floats, v: Floats) -> "Cells":
        """The cells of one patch between some values of u and of v; two equal ones give a line."""
        corners = np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1)
        low = corners[:-1, :-1].reshape(-1, 2)
        return Cells(np.full(len(low), index), low, corners[1:, 1:].reshape(-1, 2))

    @staticmethod
    def elements(patches: Sequence[Patch], indices: Sequence[int]) -> "Cells":
        """The elements of some patches, with v running fastest."""
        return Cells.join([Cells.grid(index, *patches[index].breaks) for index in indices])

    @staticmethod
    def join(parts: Sequence["Cells"]) -> "Cells":
        """All cells of one or more sets."""
        return Cells(
            np.concatenate([part.patch for part in parts]),
            np.concatenate([part.low for part in parts]),
            np.concatenate([part.high for part in parts]),
        )

    @property
    def widths(self) -> Floats:
        """The parametric sides ``(cells, 2)``."""
        return self.high - self.low

    @property
    def are_segments(self) -> bool:
        """Whether they make a curve."""
        return not self.widths[0].all()

    def halves(self, axis: Ints) -> "Cells":
        """Each cell cut across its own `axis`: all first halves, then all second ones."""
        step = np.eye(2)[axis] * self.widths / 2
        first = Cells(self.patch, self.low, self.high - step)
        return Cells.join([first, Cells(self.patch, self.low + step, self.high)])

    def at(self, shares: Floats) -> Sites:
        """The points at the same shares ``(points, 2)`` of each cell's sides, cell after cell."""
        uv = self.low[:, None] + shares * self.widths[:, None]
        return Sites(np.repeat(self.patch, len(shares))[:, None], uv.reshape(-1, 1, 2))

    def gauss_points(self, count: int) -> Sites:
        """The quadrature points of a rule with `count` points each way, cell after cell."""
        shares, weights = (values.ravel() for values in gauss(_UNIT, count))
        if self.are_segments:
            points = self.at(np.column_stack([shares, shares]))
            step = weights[:, None] * self.widths[:, None]
            return Sites(points.patch, points.uv, step.reshape(-1, 2))
        points = self.at(square_grid(shares))
        areas = np.outer(self.widths.prod(axis=1), np.outer(weights, weights))
        return Sites(points.patch, points.uv, rows=6, area=areas.ravel())

    def extents(self, atlas: Atlas) -> tuple[Floats, Floats]:
        """Bounding boxes ``(cells, 2, 3)``, and about how long the sides are, ``(cells, 2)``."""
        points = self.at(square_grid(np.array([_INSET, 0.5, 1 - _INSET])))
        positions = interpolate(atlas, atlas.points, points.patch[:, 0], points.uv)
        grid = np.moveaxis(positions.reshape(-1, 3, 3, 3), 0, 2)
        sides = np.stack([grid[2, 1] - grid[0, 1], grid[1, 2] - grid[1, 0]], axis=1)
        return enclosure(grid), np.linalg.norm(sides, axis=2)


def square_grid(shares: Floats) -> Floats:
    """All pairs ``(n * n, 2)`` of some values, with the second running fastest."""
    return np.stack(np.meshgrid(shares, shares, indexing="ij"), axis=-1).reshape(-1, 2)


def enclosure(grid: Floats) -> Floats:
    """Boxes ``(..., 2, 3)`` around pieces of surface, from 3 x 3 points ``(3, 3, ..., 3)``."""
    # Between its samples a piece bulges by about a quarter of what it does between its corners.
    bulge = abs(grid[0] + grid[2] - 2 * grid[1]).max(axis=0)
    bulge += abs(grid[:, 0] + grid[:, 2] - 2 * grid[:, 1]).max(axis=0)
    low = grid.min(axis=(0, 1)) - bulge / 2
    high = grid.max(axis=(0, 1)) + bulge / 2
    return np.stack([low, high], axis=-2)
