"""Orders of elimination that keep the Cholesky factor sparse."""

import ctypes
import os
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu

from goldfish.values import Ints

Ordering: TypeAlias = Callable[[sparse.csr_matrix], Ints]

_SMALL_GRAPH = 12_000
"""In vertices. On wing boxes, nested dissection repays its time at once only beyond this."""


def fill_reducing_order(graph: sparse.csr_matrix) -> Ints:
    """The vertex `(n,)` at each place of the elimination, for a symmetric pattern `(n, n)`.

    This is nested dissection where `pymetis` is installed and safe, and else minimum degree.
    """
    adjacency = _without_diagonal(graph)
    if adjacency.nnz == 0:
        return np.arange(graph.shape[0])
    if _another_metis_is_loaded():
        return minimum_degree(adjacency)
    try:
        return nested_dissection(adjacency)
    except ImportError:
        return minimum_degree(adjacency)


def single_use_order(graph: sparse.csr_matrix) -> Ints:
    """The same for a pattern that is factorized only once or twice."""
    if graph.shape[0] < _SMALL_GRAPH:
        return minimum_degree(_without_diagonal(graph))
    return fill_reducing_order(graph)


def _without_diagonal(graph: sparse.csr_matrix) -> sparse.csr_matrix:
    return graph - sparse.diags(graph.diagonal(), dtype=graph.dtype)


def _another_metis_is_loaded() -> bool:
    """DOLFIN makes its libraries global. `pymetis` would call their METIS, and corrupt memory."""
    return os.name == "posix" and hasattr(ctypes.CDLL(None), "METIS_NodeND")


def nested_dissection(adjacency: sparse.csr_matrix) -> Ints:
    """Cut the graph in two by a small separator, which comes last, and order each half likewise.

    George, "Nested dissection of a regular finite element mesh", SIAM J. Numer. Anal., 1973. The
    separators are those of METIS: Karypis and Kumar, SIAM J. Sci. Comput., 1998.
    """
    import pymetis
    from pymetis import CSRAdjacency  # a release that is too old fails here, as a missing one does

    order, _ = pymetis.nested_dissection(CSRAdjacency(adjacency.indptr, adjacency.indices))
    return np.array(order)


def minimum_degree(adjacency: sparse.csr_matrix) -> Ints:
    """Always eliminate the vertices that have the fewest neighbours left.

    Liu, "Modification of the minimum-degree algorithm by multiple elimination", ACM Trans. Math.
    Softw., 1985, as it is in SuperLU. SciPy gives that order only along with a factorization. So
    it is asked for an incomplete one that drops all it may, of a diagonally dominant matrix.
    """
    pattern = (adjacency != 0).astype(float)
    degrees = np.diff(pattern.indptr)
    dominant = sparse.diags(degrees + 1.0) - pattern
    factors = spilu(
        dominant.tocsc(),
        drop_tol=1.0,
        fill_factor=1.0,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        options={"SymmetricMode": True},
    )
    return np.argsort(factors.perm_c)
