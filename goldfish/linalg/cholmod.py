"""CHOLMOD's supernodal Cholesky factorization (Chen, Davis, Hager and Rajamanickam, ACM TOMS 35,
2008), from the optional package `cvxopt`.
"""

import weakref
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import sparse

from goldfish.linalg.factorization import Factorization, Inertia, Pool
from goldfish.values import Floats, Lock

_CHOLMOD_LOCK = Lock()
"""`cvxopt` has one workspace for all its calls of CHOLMOD."""


@cache
def cholmod_package() -> Any:
    """The package that carries CHOLMOD, or `None` if it is not installed."""
    try:
        import cvxopt.cholmod
    except ImportError:
        return None
    return cvxopt


class Cholmod:
    """Factorizes the matrices whose `entry_places` are given."""

    def __init__(self, places: sparse.csc_matrix) -> None:
        cvxopt = cholmod_package()
        lower = sparse.tril(places, format="csc")
        lower.sort_indices()
        self._places = lower.data
        self._size = lower.shape[0]
        rows = lower.indices.astype(np.int64)
        columns = np.repeat(np.arange(self._size, dtype=np.int64), np.diff(lower.indptr))
        self._matrix = cvxopt.spmatrix(
            1.0, cvxopt.matrix(rows), cvxopt.matrix(columns), lower.shape
        )
        self._values = cvxopt.matrix(0.0, (lower.nnz, 1))
        self._factors = Pool(partial(cvxopt.cholmod.symbolic, self._matrix))

    @_CHOLMOD_LOCK
    def cholesky(self, matrix: sparse.spmatrix) -> Factorization | None:
        """The factors, if the matrix is positive definite."""
        np.take(matrix.data, self._places, out=np.asarray(self._values)[:, 0], mode="clip")
        self._matrix.V = self._values
        factor = self._factors.take()
        result = _CholmodFactors(factor, self._size)
        weakref.finalize(result, self._factors.give_back, factor)
        try:
            cholmod_package().cholmod.numeric(self._matrix, factor)
        except ArithmeticError:
            return None
        return result


class _CholmodFactors(Factorization):
    def __init__(self, factor: Any, size: int) -> None:
        self._factor = factor
        self._size = size

    @_CHOLMOD_LOCK
    def solve(self, right: Floats, *, transposed: bool = False) -> Floats:
        cvxopt = cholmod_package()
        result = cvxopt.matrix(np.asfortranarray(right, dtype=float))
        cvxopt.cholmod.solve(self._factor, result)
        return np.array(result).reshape(right.shape)

    @property
    def inertia(self) -> Inertia:
        return Inertia(negative=0, positive=self._size)

    def is_stable(self) -> bool:
        return True
