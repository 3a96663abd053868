"""Direct solvers for a series of matrices with one pattern: CHOLMOD, or else SuperLU."""

from functools import cache, cached_property
from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from goldfish.values import Floats, Ints


class SingularError(ArithmeticError):
    """The matrix has no inverse."""


class Solver(Protocol):
    """Holds the factors of the last matrix, restricted to the free unknowns."""

    def factorize(self, matrix: sparse.spmatrix, symmetric: bool) -> None:
        """Replace the factors; every matrix must store the same entries in the same order."""

    def solve(self, right: Floats, transposed: bool = False) -> Floats:
        """Solve for a vector of the free unknowns, or for columns of such."""

    def is_definite(self) -> bool:
        """Whether no pivot of the last matrix was negative by more than round-off."""


@cache
def cholmod_package() -> Any:
    """The package that carries CHOLMOD, or `None` if it is not installed."""
    try:
        import cvxopt.cholmod
    except ImportError:
        return None
    return cvxopt


class DirectSolver:
    """A `Solver` that uses CHOLMOD where it can, and SuperLU otherwise.

    The pattern is analysed once, with the first matrix.
    """

    def __init__(self, free: Ints) -> None:
        self._free = free
        self._places: sparse.csc_matrix | None = None
        self._lu: Any = None
        self._diagonal = np.zeros(0)

    @cached_property
    def _cholesky(self) -> "Cholesky":
        return Cholesky(sparse.tril(self._places, format="csc"))

    def factorize(self, matrix: sparse.spmatrix, symmetric: bool) -> None:
        if self._places is None:
            self._places = entry_places(matrix, self._free)
        values, self._lu = matrix.data.ravel(), None
        if not np.isfinite(values.sum()):
            raise SingularError
        if symmetric and cholmod_package() and self._cholesky.factorize(values):
            return
        places = self._places
        reduced = sparse.csc_matrix((values[places.data], places.indices, places.indptr))
        self._diagonal = reduced.diagonal()
        try:
            # Diagonal pivots keep the fill low and show the signs; refinement restores accuracy.
            self._lu = splu(reduced, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        except RuntimeError as error:
            raise SingularError from error

    def solve(self, right: Floats, transposed: bool = False) -> Floats:
        if self._lu is None:
            return self._cholesky.solve(right)
        return np.asarray(self._lu.solve(right, "T" if transposed else "N"))

    def is_definite(self) -> bool:
        if self._lu is None:
            return True
        pivots = self._lu.U.diagonal()[self._lu.perm_c]
        return bool((pivots > -1e-11 * abs(self._diagonal)).all())


def entry_places(matrix: sparse.spmatrix, free: Ints) -> sparse.csc_matrix:
    """The matrix on the free unknowns, with each entry replaced by its place in `matrix.data`."""
    numbers = np.arange(matrix.data.size, dtype=np.int32 if matrix.nnz < 2**31 else np.int64)
    stored = (numbers.reshape(matrix.data.shape), matrix.indices, matrix.indptr)
    return type(matrix)(stored, shape=matrix.shape).tocsr()[free][:, free].tocsc()


class Cholesky:
    """CHOLMOD's supernodal factorization, for the lower triangle that `places` points to."""

    def __init__(self, places: sparse.csc_matrix) -> None:
        self._cvxopt = cvxopt = cholmod_package()
        places.sort_indices()
        self._places = places.data
        columns = np.repeat(np.arange(places.shape[1]), np.diff(places.indptr))
        indices = (cvxopt.matrix(index.astype(np.int64)) for index in (places.indices, columns))
        self._matrix = cvxopt.spmatrix(1.0, *indices, places.shape)
        self._values = cvxopt.matrix(0.0, (places.nnz, 1))
        self._factor = cvxopt.cholmod.symbolic(self._matrix)

    def factorize(self, values: Floats) -> bool:
        """Whether the matrix with these values is positive definite, and so was factorized."""
        np.take(values, self._places, out=np.asarray(self._values)[:, 0], mode="clip")
        self._matrix.V = self._values
        try:
            self._cvxopt.cholmod.numeric(self._matrix, self._factor)
        except ArithmeticError:
            return False
        return True

    def solve(self, right: Floats) -> Floats:
        """Solve for a vector, or for columns."""
        result = self._cvxopt.matrix(np.asfortranarray(right, dtype=float))
        self._cvxopt.cholmod.solve(self._factor, result)
        return np.array(result).reshape(right.shape)
