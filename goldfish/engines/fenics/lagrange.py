"""Splines in the Lagrange basis, and the transfer from that basis to quadrature meshes.

The Lagrange functions of a rational field are its numerator. Dividing by the weight function,
itself a Lagrange function, gives the field.
"""

import numpy as np
from scipy import sparse

from goldfish.geometry.geometry import Geometry
from goldfish.geometry.sites import Means, Sites
from goldfish.splines.extraction import extraction_matrix
from goldfish.splines.patch import Patch
from goldfish.values import Floats, Ints


def numerator_extraction(patch: Patch) -> sparse.csr_matrix:
    """M: from a field's coefficients to its numerator at the Lagrange nodes."""
    weights = np.ones(patch.points.size // 3) if patch.weights is None else patch.weights.ravel()
    return extraction_matrix(patch.replace(weights=None)) @ sparse.diags(weights)


def _line(breaks: Floats, degree: int, x: Floats) -> tuple[Ints, Floats, Floats]:
    """The Lagrange nodes of the element of each point, and their functions' values and slopes."""
    element = np.clip(np.searchsorted(breaks, x, side="right") - 1, 0, len(breaks) - 2)
    width = np.diff(breaks)[element, None]
    local, powers = (x[:, None] - breaks[element, None]) / width, np.arange(degree + 1)
    inverse = np.linalg.inv(np.vander(powers / degree, increasing=True))
    slopes = powers * local ** (powers - 1).clip(min=0) @ inverse / width
    return degree * element[:, None] + powers, local**powers @ inverse, slopes


def _patch_transfer(patch: Patch, uv: Floats) -> list[sparse.csr_matrix]:
    """T M: from coefficients to a field's value and its two first derivatives at points."""
    degree, extraction = max(patch.degree), numerator_extraction(patch)
    (i, a, da), (j, b, db) = (_line(patch.breaks[k], degree, uv[:, k]) for k in range(2))
    columns = (i[:, :, None] * (degree * patch.elements[1] + 1) + j[:, None]).ravel()
    starts, shape = np.arange(len(uv) + 1) * (degree + 1) ** 2, (len(uv), extraction.shape[0])
    jets = [
        sparse.csr_matrix(((f[:, :, None] * g[:, None]).ravel(), columns, starts), shape)
        @ extraction
        for f, g in ((a, b), (da, b), (a, db))
    ]
    weight, *slopes = (np.asarray(jet.sum(axis=1)).ravel() for jet in jets)
    divide = sparse.diags(1 / weight)
    value = divide @ jets[0]
    rest = [
        divide @ (jet - sparse.diags(s) @ value) for jet, s in zip(jets[1:], slopes, strict=True)
    ]
    return [_without_round_off(matrix) for matrix in (value, *rest)]


def _without_round_off(matrix: sparse.csr_matrix) -> sparse.csr_matrix:
    """Drop the functions that vanish at a point, and that round-off would couple to it."""
    largest = abs(matrix).max(axis=1).toarray().ravel()
    matrix.data[abs(matrix.data) < 1e-13 * np.repeat(largest, np.diff(matrix.indptr))] = 0
    matrix.eliminate_zeros()
    return matrix


def transfer(geometry: Geometry, where: Sites | Means) -> sparse.csr_matrix:
    """From all coefficients to the jets at the nodes of a quadrature mesh.

    The rows run over nodes, then sides, then the value and its two derivatives.
    """
    sites, jets = where.sites if isinstance(where, Means) else where, []
    for side in range(sites.patch.shape[1]):
        order = np.argsort(sites.patch[:, side], kind="stable")
        groups = np.split(
            order, np.searchsorted(sites.patch[order, side], np.arange(1, len(geometry)))
        )
        blocks = [
            _patch_transfer(patch, sites.uv[group, side])
            if len(group)
            else [sparse.csr_matrix((0, patch.points.size // 3))] * 3
            for patch, group in zip(geometry, groups, strict=True)
        ]
        for row in zip(*blocks, strict=True):
            jet = sparse.block_diag(row, format="csr")[np.argsort(order)]
            jets.append(where.weights @ jet if isinstance(where, Means) else jet)
    return sparse.vstack(jets, format="csr")[
        np.arange(len(jets) * len(where)).reshape(len(jets), -1).T.ravel()
    ]
