"""Splines in the Lagrange basis, and the transfer from that basis to quadrature meshes.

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


def numerator_extraction(patch: Patch) -> sparse.csr_matrix:
    """M: from a field's coefficients to its numerator at the Lagrange nodes."""
    weights = np.ones(patch.points.size // 3) if patch.weights is None else patch.weights.ravel()
    return extraction_matrix(patch.replace(weights=None)) @ sparse.diags(weights)


_ORDERS = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))


def _line(breaks: Floats, degree: int, x: Floats) -> tuple[Ints, list[Floats]]:
    """The Lagrange nodes of the element of each point, and their functions with two derivatives."""
    element = np.clip(np.searchsorted(breaks, x, side="right") - 1, 0, len(breaks) - 2)
    width, nodes = np.diff(breaks)[element], np.arange(degree + 1)
    functions = np.linalg.inv(np.vander(nodes / degree, increasing=True))
    local = (x - breaks[element]) / width
    jets: list[Floats] = [(polyval(local, polyder(functions, k)) / width**k).T for k in range(3)]
    return degree * element[:, None] + nodes, jets


def _patch_transfer(patch: Patch, uv: Floats, rows: int) -> list[sparse.csr_matrix]:
    """T M: from coefficients to the first entries of a field's jet at points."""
    degree, extraction = max(patch.degree), numerator_extraction(patch)
    (i, a), (j, b) = (_line(patch.breaks[k], degree, uv[:, k]) for k in range(2))
    columns = (i[:, :, None] * (degree * patch.elements[1] + 1) + j[:, None]).ravel()
    starts, shape = np.arange(len(uv) + 1) * (degree + 1) ** 2, (len(uv), extraction.shape[0])
    weights: dict[tuple[int, int], Floats] = {}
    jets: dict[tuple[int, int], sparse.csr_matrix] = {}
    for m, n in _ORDERS[:rows]:
        values = (a[m][:, :, None] * b[n][:, None]).ravel()
        jet = sparse.csr_matrix((values, columns, starts), shape) @ extraction
        weights[m, n] = np.asarray(jet.sum(axis=1)).ravel()
        # Leibniz's rule for the numerator, which is the field times the weight function.
        for p, q in ((p, q) for p, q in jets if p <= m and q <= n):
            jet = jet - sparse.diags(comb(m, p) * comb(n, q) * weights[m - p, n - q]) @ jets[p, q]
        jets[m, n] = sparse.diags(1 / weights[0, 0]) @ jet
    return [_without_round_off(matrix) for matrix in jets.values()]


def _without_round_off(matrix: sparse.csr_matrix) -> sparse.csr_matrix:
    """Drop the functions that vanish at a point, and that round-off would couple to it."""
    largest = abs(matrix).max(axis=1).toarray().ravel()
    matrix.data[abs(matrix.data) < 1e-13 * np.repeat(largest, np.diff(matrix.indptr))] = 0
    matrix.eliminate_zeros()
    return matrix


def transfer(geometry: Geometry, where: Sites | Means) -> sparse.csr_matrix:
    """From all coefficients to the jets at the nodes of a quadrature mesh.

    The rows run over nodes, then sides, then the entries of a jet.
    """
    sites, jets = where.sites if isinstance(where, Means) else where, []
    for side in range(sites.patch.shape[1]):
        order = np.argsort(sites.patch[:, side], kind="stable")
        groups = np.split(
            order, np.searchsorted(sites.patch[order, side], np.arange(1, len(geometry)))
        )
        blocks = [
            _patch_transfer(patch, sites.uv[group, side], where.rows)
            if len(group)
            else [sparse.csr_matrix((0, patch.points.size // 3))] * where.rows
            for patch, group in zip(geometry, groups, strict=True)
        ]
        jet = [
            sparse.block_diag(row, format="csr")[np.argsort(order)]
            for row in zip(*blocks, strict=True)
        ]
        jets += where.averaged(geometry.atlas, side, jet) if isinstance(where, Means) else jet
    return sparse.vstack(jets, format="csr")[
        np.arange(len(jets) * len(where)).reshape(len(jets), -1).T.ravel()
    ]
