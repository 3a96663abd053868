"""Lagrange extraction: a spline as nodal values of Lagrange elements on its knot spans.

See Schillinger, Ruthala and Nguyen, "Lagrange extraction and projection for NURBS basis functions",
International Journal for Numerical Methods in Engineering, 2016.
"""

import numpy as np
from scipy import sparse

from goldfish.splines.atlas import collocation
from goldfish.splines.basis import subdivide
from goldfish.splines.patch import Patch
from goldfish.values import Floats


def lagrange_grid(patch: Patch) -> Floats:
    """Parameters ``(m, n, 2)`` of the evenly spaced nodes of the patch's Lagrange elements."""
    u, v = (subdivide(breaks, max(patch.degree)) for breaks in patch.breaks)
    return np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1)


def extraction_matrix(patch: Patch) -> sparse.csr_matrix:
    """The matrix M from a patch's coefficients to the values at its Lagrange nodes.

    For a polynomial patch, its columns are also the splines in the Lagrange basis.
    """
    return collocation(patch.atlas, 0, lagrange_grid(patch))[0]
