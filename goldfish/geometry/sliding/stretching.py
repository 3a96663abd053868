"""The smooth ways in which a sliding sheet can be stretched within its own surface."""

from functools import reduce
from itertools import product

import numpy as np
from scipy.sparse.linalg import splu

from goldfish.geometry.patches.geometry import Geometry
from goldfish.splines.basis import basis_matrix, clamped_knots, gauss
from goldfish.splines.extraction import extraction_matrix, lagrange_grid
from goldfish.splines.patch import Patch
from goldfish.values import Floats

_DEGREE = 3
_MOST_ELEMENTS = 12
"""Along a sheet. So many follow an airfoil that changes along the span to about 1e-5 of it."""
_FLAT = 0.05
"""A sheet that is thinner than this share of its width has no third dimension."""
_FELT = 0.3
"""A curved sheet is stretched along the directions that have this share of its edges' conormals."""
_SMOOTHING = 1e-7
"""The weight of the first and second derivatives of a stretch, against the gaps that it leaves. An
affine stretch, as a tapered wing asks of a rib, then leaves about this share of itself as a gap."""


class Stretching:
    """Those of some patches: a cubic spline on the box around them, for each of some directions.

    It is a free-form deformation, so the patches of a trimmed face stay together.

    Args:
        geometry: The shape that is stretched.
        patches: Those of the sheet.
        edges: Points ``(n, 3)`` of those of its edges that are held.
        conormals: Unit vectors across the edges there, within its surface.

    Attributes:
        nodes: Its control points.
        basis: The spline's functions ``(nodes, functions)``, as the patches follow them.
        directions: Unit vectors ``(directions, 3)``; for a flat sheet, the two of its plane.
        turning: From its control points in any other shape to what the directions have become.
        roughness: The matrix of the energy that keeps the spline smooth.
    """

    def __init__(
        self, geometry: Geometry, patches: tuple[int, ...], edges: Floats, conormals: Floats
    ) -> None:
        self.nodes = geometry.nodes(patches)
        surfaces = [geometry.patches[index] for index in patches]
        samples = [own(*lagrange_grid(own).reshape(-1, 2).T) for own in surfaces]
        cloud = np.vstack(samples)
        spreads, axes = _principal_axes(cloud - cloud.mean(axis=0))
        if spreads[2] < _FLAT * spreads[1]:
            axes = axes[:2]
            self.directions = axes
        else:
            shares, directions = _principal_axes(conormals)
            self.directions = directions[shares > _FELT * shares[0]]

        area = sum(own.area for own in surfaces)
        element = np.sqrt(area / sum(np.prod(own.elements) for own in surfaces))
        spline = _BoxSpline(cloud, axes, element)
        self.basis = np.vstack(
            [_fitted(own, spline.at(points)) for own, points in zip(surfaces, samples, strict=True)]
        )
        # First derivatives count only on the edges. Over the whole box, they would let a stretch
        # die away from there, and so flare a rib whose far edge is free.
        slopes = np.vstack([spline.at(edges, axis) for axis in range(len(axes))])
        self.roughness = _SMOOTHING * (spline.bending() + slopes.T @ slopes / len(edges))

        # The affine map that fits the control points best carries the directions.
        net = geometry.atlas.points[self.nodes]
        self.turning = self.directions @ axes.T @ np.linalg.pinv((net - net.mean(axis=0)) @ axes.T)


class _BoxSpline:
    """A basis on the box round some points, along some axes, with elements of about one size."""

    def __init__(self, points: Floats, axes: Floats, element: float) -> None:
        along = points @ axes.T
        self._axes = axes
        self._lowest = along.min(axis=0)
        self._extents = np.ptp(along, axis=0)
        counts = np.round(self._extents / max(element, self._extents.max() / _MOST_ELEMENTS))
        self._knots = [
            clamped_knots(np.linspace(0, 1, max(int(n), 1) + 1), _DEGREE) for n in counts
        ]

    def at(self, points: Floats, by: int | None = None) -> Floats:
        """Its functions ``(points, functions)``, or their slopes `by` one axis of the unit box."""
        shares = (points @ self._axes.T - self._lowest) / self._extents
        values: Floats = np.ones((len(points), 1))
        for axis, knots in enumerate(self._knots):
            values = row_products(
                values, basis_matrix(knots, _DEGREE, shares[:, axis], int(axis == by))
            )
        return values

    def bending(self) -> Floats:
        """The matrix of the integral of all squared second derivatives over the unit box."""
        grams = []
        for knots in self._knots:
            points, weights = map(np.ravel, gauss(np.unique(knots), _DEGREE + 1))
            matrices = (basis_matrix(knots, _DEGREE, points, order) for order in range(3))
            grams.append([matrix.T @ (weights[:, None] * matrix) for matrix in matrices])
        terms = [
            reduce(np.kron, (gram[order] for gram, order in zip(grams, orders, strict=True)))
            for orders in product(range(3), repeat=len(grams))
            if sum(orders) == 2
        ]
        return np.sum(terms, axis=0)


def row_products(first: Floats, second: Floats) -> Floats:
    """For each row: each number of the first times each of the second."""
    return (first[:, :, None] * second[:, None]).reshape(len(first), -1)


def _principal_axes(vectors: Floats) -> tuple[Floats, Floats]:
    """The extents of some vectors, falling, and the unit vectors along which they have them."""
    _, extents, axes = np.linalg.svd(vectors, full_matrices=False)
    return extents, axes


def _fitted(patch: Patch, values: Floats) -> Floats:
    """The coefficients that come nearest to some values at its Lagrange nodes."""
    extraction = extraction_matrix(patch)
    return np.asarray(splu((extraction.T @ extraction).tocsc()).solve(extraction.T @ values))
