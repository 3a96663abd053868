"""Keeps the thickness, or the angle, that a block gives a shell within the block's own range.

A least-squares fit overshoots wherever the patch cannot follow the block. A fit whose weights are
all positive cannot: each coefficient is then a mean of the block's values, and the thickness a
mean of the coefficients. So a fit that has negative weights keeps only the positive ones of the
block points that act at each coefficient's Greville point, scaled to a sum of one: its main lobe.
A patch that can follow the block exactly has no negative weight, and is left as it is.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from goldfish.design.variables.block import FFDBlock
from goldfish.splines.basis import greville
from goldfish.splines.extraction import extraction_matrix, lagrange_grid
from goldfish.splines.patch import Patch

_ROUND_OFF = 1e-11
"""A weight this small is zero but for round-off; the weights of a coefficient sum to one."""


def limited(patch: Patch, block: FFDBlock, members: sparse.csr_matrix) -> sparse.csr_matrix:
    """A block's basis at a patch's Lagrange nodes, changed so that its fit does not overshoot.

    `members` tells which control points of the block (rows) share each variable (column).
    """
    nodes = lagrange_grid(patch)
    basis = block.basis(patch(nodes[..., 0], nodes[..., 1]))
    by_variable = sparse.csc_matrix(basis @ members)
    used = np.flatnonzero(by_variable.getnnz(axis=0))
    extraction = extraction_matrix(patch)
    normal_factors = splu((extraction.T @ extraction).tocsc())
    weights = normal_factors.solve((extraction.T @ by_variable[:, used]).toarray())
    if weights.min() >= -_ROUND_OFF:
        return basis

    u, v = map(greville, patch.knots, patch.degree)
    greville_points = patch(u[:, None], v).clip(*block.bounds)
    at_greville = (block.basis(greville_points) @ members)[:, used].toarray()
    weights = np.where(at_greville > _ROUND_OFF, weights.clip(min=_ROUND_OFF), 0.0)
    weights /= weights.sum(axis=1, keepdims=True)
    # The control points of one variable have the same value, so any of them stands for it.
    columns = members.tocsc()
    leaders = columns.indices[columns.indptr[used]]
    selection = sparse.identity(members.shape[0], format="csr")[leaders]
    return sparse.csr_matrix(extraction @ sparse.csr_matrix(weights) @ selection)
