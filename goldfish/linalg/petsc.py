"""A matrix distributed by PETSc and factorized by MUMPS."""

from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from goldfish.linalg.solver import SingularError, entry_places, symmetric_part
from goldfish.runtime.ranks import world
from goldfish.values import Floats, Ints


class MumpsSolver:
    """A `Solver` to which each rank gives its own part of a sum of matrices.

    Each rank stores a range of rows. The PETSc objects are made once and reused, since
    petsc4py 3.18 frees dropped ones only on request.
    """

    def __init__(self, free: Ints) -> None:
        self._free, self._ranks = free, world()
        self._ends = len(free) * np.arange(self._ranks.size + 1) // self._ranks.size
        self._matrix: Any = None
        self._factors: dict[bool, Any] = {}
        self._symmetric = True
        self._unsymmetric: sparse.spmatrix | None = None
        self._counter: MumpsSolver | None = None
        PETSc.garbage_cleanup(self._ranks)

    def _exchange(self, values: np.ndarray) -> np.ndarray:
        """Send each of this rank's entries to the rank that stores its row."""
        received = np.empty(self._counts[1].sum(), values.dtype)
        self._ranks.Alltoallv((values, self._counts[0]), (received, self._counts[1]))
        return received

    def _prepare(self, matrix: sparse.spmatrix) -> None:
        places, size = entry_places(matrix, self._free).tocsr(), len(self._free)
        sent = np.diff(places.indptr[self._ends])
        self._places, self._counts = places.data, (sent, np.array(self._ranks.alltoall(sent)))
        keys = self._exchange(
            np.repeat(np.arange(size), np.diff(places.indptr)) * size + places.indices
        )
        keys, self._targets = np.unique(keys, return_inverse=True)
        rows = np.arange(self._ends[self._ranks.rank], self._ends[self._ranks.rank + 1] + 1)
        self._pattern = [
            x.astype(PETSc.IntType) for x in (np.searchsorted(keys, rows * size), keys % size)
        ]
        sizes = ((len(rows) - 1, size),) * 2
        self._matrix = PETSc.Mat().createAIJ(sizes, csr=self._pattern, comm=self._ranks)
        self._vectors = self._matrix.createVecs()

    def factorize(self, matrix: sparse.spmatrix, symmetric: bool) -> None:
        if self._matrix is None:
            self._prepare(matrix)
        values = self._exchange(matrix.data.ravel()[self._places])
        if not np.isfinite(self._ranks.allreduce(values.sum())):
            raise SingularError
        self._matrix.setValuesCSR(*self._pattern, np.bincount(self._targets, values))
        self._matrix.assemble()
        self._symmetric = symmetric
        self._unsymmetric = None if symmetric else matrix
        if symmetric not in self._factors:
            self._factors[symmetric] = self._new_factors(symmetric)
        factors = self._factors[symmetric]
        factors.setUp()
        if (status := factors.getFactorMatrix().getMumpsInfog(1)) < 0:
            self._factors.pop(symmetric).destroy()
            if status in (-6, -10):
                raise SingularError
            raise MemoryError(f"MUMPS failed with INFOG(1) = {status}. Use more ranks or memory.")

    def _new_factors(self, symmetric: bool) -> Any:
        factors = PETSc.PC().create(self._ranks)
        factors.setOperators(self._matrix)
        factors.setType("cholesky" if symmetric else "lu")
        factors.setFactorSolverType("mumps")
        factors.setFactorSetUpSolverType()
        mumps = factors.getFactorMatrix()
        mumps.setMumpsIcntl(13, 1)  # count the negative pivots of the root front too
        mumps.setMumpsIcntl(14, 100)  # room for delayed pivots, in percent
        mumps.setMumpsIcntl(33, 1)  # compute the determinant
        return factors

    def solve(self, right: Floats, transposed: bool = False) -> Floats:
        if right.ndim == 2:
            return np.column_stack([self.solve(column, transposed) for column in right.T])
        source, target = self._vectors
        source.array[:] = right[slice(*source.getOwnershipRange())]
        factors = self._factors[self._symmetric]
        (factors.applyTranspose if transposed and not self._symmetric else factors.apply)(
            source, target
        )
        result = np.empty(len(right))
        self._ranks.Allgatherv(target.array, (result, np.diff(self._ends)))
        return result

    def halves(self) -> None:
        return None

    def negative_pivots(self) -> int:
        """The number of negative eigenvalues of the last matrix, which must be symmetric."""
        return int(self._factors[True].getFactorMatrix().getMumpsInfog(12))

    def is_definite(self, strictly: bool = False) -> bool:
        if self._symmetric:
            return self.negative_pivots() == 0
        if not self._factors[False].getFactorMatrix().getMumpsRinfog(12) > 0:
            return False
        # MUMPS counts pivots only of a symmetric matrix, and the determinant hides an even number.
        # The symmetric part has at least as many, so with fewer than two the matrix has none.
        self._counter = self._counter or MumpsSolver(self._free)
        self._counter.factorize(symmetric_part(self._unsymmetric), True)
        return self._counter.negative_pivots() < 2
