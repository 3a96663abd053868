"""The smooth ways in which a sliding sheet can be stretched within its own surface."""

from functools import reduce
from itertools import product

import numpy as np
from scipy.sparse.linalg import splu

from goldfish.geometry.patches.geometry import Geometry
from goldfish.splines.basis import basis_matrix, clamped_knots, gauss
from goldfish.splines.extraction import extraction_matrix, lagrange_grid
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
        conormals: Unit vectors across its edges, within its surface.

    Attributes:
        nodes: Its control points.
        basis: The spline's functions ``(nodes, functions)``, as the patches follow them.
        directions: Unit vectors ``(directions, 3)``; for a flat sheet, the two of its plane.
        turning: From its control points in any other shape to what the directions have become.
        roughness: The matrix of the energy that keeps the spline smooth.
    """

    def __init__(self, geometry: Geometry, patches: tuple[int, ...], conormals: Floats) -> None:
        self.nodes = geometry.nodes(patches)
        surfaces = [geometry.patches[index] for index in patches]
        samples = [own(*lagrange_grid(own).reshape(-1, 2).T) for own in surfaces]
        cloud = np.vstack(samples)
        spreads, axes = _principal_axes(cloud - cloud.mean(axis=0))
        if spreads[2] < _FLAT * spreads[1]:
            self.directions = axes = axes[:2]
        else:
            shares, directions = _principal_axes(conormals)
            self.directions = directions[shares > _FELT * shares[0]]

        along = cloud @ axes.T
        lowest, extents = along.min(axis=0), np.ptp(along, axis=0)
        element = np.sqrt(
            sum(own.area for own in surfaces) / sum(np.prod(s.elements) for s in surfaces)
        )
        counts = np.ceil(extents / max(element, extents.max() / _MOST_ELEMENTS) - 1e-9).astype(int)
        knots = [clamped_knots(np.linspace(0, 1, count + 1), _DEGREE) for count in counts]
        fits = []
        for surface, points in zip(surfaces, samples, strict=True):
            shares = (points @ axes.T - lowest) / extents
            lines = [basis_matrix(own, _DEGREE, x) for own, x in zip(knots, shares.T, strict=True)]
            values = reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1), lines)
            extraction = extraction_matrix(surface)
            fits.append(splu((extraction.T @ extraction).tocsc()).solve(extraction.T @ values))
        self.basis = np.vstack(fits)
        self.roughness = _SMOOTHING * _roughness(knots)

        # The affine map that fits the control points best carries the directions.
        net = geometry.atlas.points[self.nodes]
        self.turning = self.directions @ axes.T @ np.linalg.pinv((net - net.mean(axis=0)) @ axes.T)


def _principal_axes(vectors: Floats) -> tuple[Floats, Floats]:
    """The extents of some vectors, falling, and the unit vectors along which they have them."""
    _, extents, axes = np.linalg.svd(vectors, full_matrices=False)
    return extents, axes


def _roughness(knots: list[Floats]) -> Floats:
    """The integral of the squares of all first and second derivatives, over the unit box."""
    grams = []
    for own in knots:
        points, weights = map(np.ravel, gauss(np.unique(own), _DEGREE + 1))
        matrices = (basis_matrix(own, _DEGREE, points, order) for order in range(3))
        grams.append([matrix.T @ (weights[:, None] * matrix) for matrix in matrices])
    terms = [
        reduce(np.kron, (gram[order] for gram, order in zip(grams, orders, strict=True)))
        for orders in product(range(3), repeat=len(knots))
        if 1 <= sum(orders) <= 2
    ]
    return np.sum(terms, axis=0)
