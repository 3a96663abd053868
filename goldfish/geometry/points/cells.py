"""Parts of elements and of curves in the patches' parameters, with Gauss points in them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from goldfish.geometry.points import bezier
from goldfish.geometry.points.sites import Sites
from goldfish.splines.atlas import Atlas, interpolate
from goldfish.splines.basis import gauss
from goldfish.splines.patch import Patch
from goldfish.values import Floats, Ints

CURVE_DEGREE = 7
"""Of the polynomials that stand for curves in the parameters. One follows an eighth of a circle to
about 1e-6, so that an element seldom needs several."""

_UNIT = np.array([0.0, 1.0])
_INSET = 1e-9
"""Bounds are taken this far inside a cell, so that a jump along its side is not in it."""
_MOST_HALVINGS = 12
"""For the sake of a length or an area. A few do, unless the surface has a cusp."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Parts of elements. Either all have an area, or all are segments with a width of zero.

    Each is a rectangle of coordinates. Without `rails`, these are u and v. With them, the first
    runs from 0 to 1 along two curves, and the second straight across from one to the other.

    Attributes:
        patch: The patch of each, ``(cells,)``.
        low: The least coordinates of each, ``(cells, 2)``.
        high: The greatest.
        rails: The Bernstein coefficients of u and v on both curves, ``(cells, 2, 2,
            CURVE_DEGREE + 1)``.
    """

    patch: Ints
    low: Floats
    high: Floats
    rails: Floats | None = None

    def __len__(self) -> int:
        return len(self.patch)

    def __getitem__(self, chosen: np.ndarray) -> "Cells":
        rails = None if self.rails is None else self.rails[chosen]
        return Cells(self.patch[chosen], self.low[chosen], self.high[chosen], rails)

    @staticmethod
    def between(patch: Ints, rails: Floats) -> "Cells":
        """The areas between pairs of curves."""
        return Cells(patch, np.zeros((len(patch), 2)), np.ones((len(patch), 2)), rails)

    @staticmethod
    def along(patch: Ints, segments: Floats) -> "Cells":
        """Segments of curves, ``(cells, 2, CURVE_DEGREE + 1)``."""
        high = np.tile([1.0, 0.0], (len(patch), 1))
        return Cells(patch, np.zeros_like(high), high, np.stack([segments, segments], axis=1))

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
        rails = None
        if any(part.rails is not None for part in parts):
            parts = [part._on_rails() for part in parts]
            rails = np.concatenate([part.rails for part in parts if part.rails is not None])
        return Cells(
            np.concatenate([part.patch for part in parts]),
            np.concatenate([part.low for part in parts]),
            np.concatenate([part.high for part in parts]),
            rails,
        )

    def _on_rails(self) -> "Cells":
        """The same cells, with `rails`."""
        if self.rails is not None:
            return self
        if len(self) and self.are_segments:
            return Cells.along(self.patch, straight(self.low, self.high))
        bottom = straight(self.low, np.column_stack([self.high[:, 0], self.low[:, 1]]))
        top = straight(np.column_stack([self.low[:, 0], self.high[:, 1]]), self.high)
        return Cells.between(self.patch, np.stack([bottom, top], axis=1))

    @property
    def widths(self) -> Floats:
        """The sides ``(cells, 2)``, in the cells' coordinates."""
        return self.high - self.low

    @property
    def are_segments(self) -> bool:
        """Whether they make a curve."""
        return not self.widths[0].all()

    def halves(self, axis: Ints) -> "Cells":
        """Each cell cut across its own `axis`: all first halves, then all second ones."""
        step = np.eye(2)[axis] * self.widths / 2
        return Cells.join(
            [replace(self, high=self.high - step), replace(self, low=self.low + step)]
        )

    def at(self, shares: Floats) -> Sites:
        """The points at the same shares ``(points, 2)`` of each cell's sides, cell after cell."""
        uv = self.low[:, None] + shares * self.widths[:, None]
        if self.rails is not None:
            uv = self._mapped(self.rails, shares)[0].clip(0, 1)
        return Sites(np.repeat(self.patch, len(shares))[:, None], uv.reshape(-1, 1, 2))

    def _mapped(self, rails: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """At shares of each cell: a blend of two curves, and their gap; ``(cells, points, 2)``."""
        # A grid has few distinct places along the rails.
        distinct, place = np.unique(shares[:, 0], return_inverse=True)
        along = self.low[:, :1] + distinct * self.widths[:, :1]
        points = bezier.values_at(rails, along[:, None, None])[..., place].swapaxes(2, 3)
        across = self.low[:, 1:] + shares[:, 1] * self.widths[:, 1:]
        gaps = points[:, 1] - points[:, 0]
        return points[:, 0] + across[..., None] * gaps, gaps

    def gauss_shares(self, count: int) -> Floats:
        """The shares ``(points, 2)`` of a cell's sides at which its `gauss_points` lie."""
        shares = gauss(_UNIT, count)[0].ravel()
        return np.column_stack([shares, shares]) if self.are_segments else square_grid(shares)

    def gauss_points(self, count: int) -> Sites:
        """The quadrature points of a rule with `count` points each way, cell after cell."""
        weights = gauss(_UNIT, count)[1].ravel()
        shares = self.gauss_shares(count)
        points = self.at(shares)
        if self.are_segments:
            step = weights[:, None] * self.widths[:, None]
            if self.rails is not None:
                step = step[..., :1] * self._mapped(bezier.derivative(self.rails), shares)[0]
            return Sites(points.patch, points.uv, step.reshape(-1, 2))
        areas = np.outer(self.widths.prod(axis=1), np.outer(weights, weights))
        if self.rails is not None:
            along, _ = self._mapped(bezier.derivative(self.rails), shares)
            _, across = self._mapped(self.rails, shares)
            areas *= abs(along[..., 0] * across[..., 1] - along[..., 1] * across[..., 0])
        return Sites(points.patch, points.uv, rows=6, area=areas.ravel())

    def measures(self, atlas: Atlas, count: int) -> Floats:
        """The length or the area of each in space, by its `gauss_points`."""
        return self.gauss_points(count).measures(atlas).reshape(len(self), -1).sum(axis=1)

    def measured_to(self, accuracy: float, atlas: Atlas, count: int) -> "Cells":
        """The cells in their order, halved until `count` Gauss points measure each that well."""
        cells = self
        owner = np.arange(len(self))
        finished: list[Cells] = []
        owners = []
        for _ in range(_MOST_HALVINGS):
            finer = cells.measures(atlas, count + 1)
            if not finished:
                allowed = accuracy * finer
            is_good = abs(cells.measures(atlas, count) - finer) <= allowed
            finished.append(cells[is_good])
            owners.append(owner[is_good])
            cells = cells[~is_good]
            owner = np.tile(owner[~is_good], 2)
            if not len(cells):
                break
            allowed = np.tile(allowed[~is_good] / 2, 2)
            cells = cells.halves(cells._rougher_axis(atlas, count, finer[~is_good]))
        order = np.concatenate([*owners, owner]).argsort(kind="stable")
        return Cells.join([*finished, cells])[order]

    def _rougher_axis(self, atlas: Atlas, count: int, finer: Floats) -> Ints:
        """The axis along which halving brings each cell's measure nearer to a `finer` one."""
        if self.are_segments:
            return self.widths.argmax(axis=1)
        halves = [self.halves(np.full(len(self), axis)).measures(atlas, count) for axis in range(2)]
        return abs(np.reshape(halves, (2, 2, -1)).sum(axis=1) - finer).argmin(axis=0)

    def extents(self, atlas: Atlas) -> tuple[Floats, Floats]:
        """Bounding boxes ``(cells, 2, 3)``, and about how long the sides are, ``(cells, 2)``."""
        points = self.at(square_grid(np.array([_INSET, 0.5, 1 - _INSET])))
        positions = interpolate(atlas, atlas.points, points.patch[:, 0], points.uv)
        grid = np.moveaxis(positions.reshape(-1, 3, 3, 3), 0, 2)
        sides = np.stack([grid[2, 1] - grid[0, 1], grid[1, 2] - grid[1, 0]], axis=1)
        return enclosure(grid), np.linalg.norm(sides, axis=2)


def straight(start: Floats, end: Floats) -> Floats:
    """The Bernstein coefficients ``(n, 2, CURVE_DEGREE + 1)`` of segments between points."""
    return np.linspace(start, end, CURVE_DEGREE + 1, axis=-1)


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
