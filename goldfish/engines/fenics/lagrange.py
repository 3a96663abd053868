"""Lagrange extraction: splines in the Lagrange basis, and from there at quadrature nodes.

On each element a B-spline is a polynomial, which its values at the Lagrange nodes give exactly
(Schillinger, Ruthala and Nguyen, Int. J. Numer. Methods Eng. 108, 2016).

The Lagrange functions of a rational field are its numerator. Dividing by the weight function,
itself a Lagrange function, gives the field.
"""

from math import comb

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval
from scipy import sparse

from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Means, Sites
from goldfish.splines.extraction import extraction_matrix
from goldfish.splines.patch import Patch
from goldfish.values import Floats, Ints

_ORDERS = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
"""How often each row of a jet is differentiated by u and by v."""

_VANISHING = 1e-13
"""Below this share of the largest at its point, a basis function is round-off."""


def numerator_extraction(patch: Patch) -> sparse.csr_matrix:
    """M: from a field's coefficients to its numerator at the Lagrange nodes."""
    weights = np.ones(patch.points.size // 3) if patch.weights is None else patch.weights.ravel()
    return extraction_matrix(patch.replace(weights=None)) @ sparse.diags(weights)


def _lagrange_basis(breaks: Floats, degree: int, x: Floats) -> tuple[Ints, list[Floats]]:
    """The Lagrange basis of one parameter, in the element of each point.

    Returns the nodes, and their functions with two derivatives, each ``(points, degree + 1)``.
    """
    element = np.clip(np.searchsorted(breaks, x, side="right") - 1, 0, len(breaks) - 2)
    width = np.diff(breaks)[element]
    nodes = np.arange(degree + 1)
    polynomials = np.linalg.inv(np.vander(nodes / degree, increasing=True))
    local = (x - breaks[element]) / width
    jets: list[Floats] = [(polyval(local, polyder(polynomials, k)) / width**k).T for k in range(3)]
    return degree * element[:, None] + nodes, jets


def _patch_transfer(patch: Patch, uv: Floats, rows: int) -> list[sparse.csr_matrix]:
    """T M: from coefficients to each of the first `rows` of a field's jet at points."""
    if not len(uv):
        return [sparse.csr_matrix((0, patch.points.size // 3))] * rows
    degree = max(patch.degree)
    extraction = numerator_extraction(patch)
    i, basis_u = _lagrange_basis(patch.breaks[0], degree, uv[:, 0])
    j, basis_v = _lagrange_basis(patch.breaks[1], degree, uv[:, 1])
    nodes_along_v = degree * patch.elements[1] + 1
    columns = (i[:, :, None] * nodes_along_v + j[:, None]).ravel()
    starts = np.arange(len(uv) + 1) * (degree + 1) ** 2
    shape = (len(uv), extraction.shape[0])
    weight_function: dict[tuple[int, int], Floats] = {}
    jets: dict[tuple[int, int], sparse.csr_matrix] = {}
    for m, n in _ORDERS[:rows]:
        values = (basis_u[m][:, :, None] * basis_v[n][:, None]).ravel()
        jet = sparse.csr_matrix((values, columns, starts), shape) @ extraction
        weight_function[m, n] = np.asarray(jet.sum(axis=1)).ravel()
        # The numerator is the field times the weight function. Leibniz's rule gives its derivative
        # as a sum, which is solved for the highest derivative of the field.
        for (p, q), lower in jets.items():
            if p <= m and q <= n:
                factor = comb(m, p) * comb(n, q) * weight_function[m - p, n - q]
                jet = jet - sparse.diags(factor) @ lower
        jets[m, n] = sparse.diags(1 / weight_function[0, 0]) @ jet
    return [_without_round_off(matrix) for matrix in jets.values()]


def _without_round_off(matrix: sparse.csr_matrix) -> sparse.csr_matrix:
    """Drop the functions that vanish at a point, and that round-off would couple to it."""
    largest = abs(matrix).max(axis=1).toarray().ravel()
    matrix.data[abs(matrix.data) < _VANISHING * np.repeat(largest, np.diff(matrix.indptr))] = 0
    matrix.eliminate_zeros()
    return matrix


def transfer(geometry: Geometry, where: Sites | Means) -> sparse.csr_matrix:
    """From all coefficients to the jets at the nodes of a quadrature mesh.

    The rows run over nodes, then sides, then the entries of a jet.
    """
    sites = where.sites if isinstance(where, Means) else where
    jets = []
    for side in range(sites.patch.shape[1]):
        jet = _side_transfer(geometry, sites.patch[:, side], sites.uv[:, side], where.rows)
        if isinstance(where, Means):
            jet = where.averaged(geometry.atlas, side, jet)
        jets += jet
    by_node = np.arange(len(jets) * len(where)).reshape(len(jets), -1).T.ravel()
    return sparse.vstack(jets, format="csr")[by_node]


def _side_transfer(
    geometry: Geometry, patches: Ints, uv: Floats, rows: int
) -> list[sparse.csr_matrix]:
    """From all coefficients to each of the first `rows` of the jet, at points on any patches."""
    order = np.argsort(patches, kind="stable")
    groups = np.split(order, np.searchsorted(patches[order], np.arange(1, len(geometry))))
    by_patch = [
        _patch_transfer(patch, uv[group], rows)
        for patch, group in zip(geometry, groups, strict=True)
    ]
    given_order = np.argsort(order)
    return [
        sparse.block_diag(blocks, format="csr")[given_order]
        for blocks in zip(*by_patch, strict=True)
    ]
