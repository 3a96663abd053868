"""Matrices distributed by PETSc, and factorized by MUMPS (Amestoy and others, SIMAX 23, 2001)."""

import weakref
from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from goldfish.linalg.blocks import entry_places, symmetric_part
from goldfish.linalg.factorization import PETSC_LOCK, Factorization, Inertia, SingularError
from goldfish.runtime.ranks import ranks_of
from goldfish.values import Floats, Ints

_CONTROLS = {
    6: 0,  # no permutation from the values of the first matrix, which would sway all later ones
    8: 7,  # nor a scaling from them: scale each matrix by its own
    12: 1,  # nor an ordering
    13: 1,  # count the negative pivots of the root front too
    14: 100,  # room for delayed pivots, in percent
    33: 1,  # compute the determinant
}
"""MUMPS's ICNTL, as its users' guide numbers them."""
_STATUS, _NEGATIVE_PIVOTS = 1, 12
"""Entries of MUMPS's INFOG."""
_DETERMINANT = 12
"""The entry of its RINFOG that has the sign of the determinant."""
_SINGULAR = (-6, -10)
"""The statuses of a matrix that is singular in its pattern, and in its values."""


class _Distribution:
    """Turns each rank's part of a sum of matrices into the range of rows that the rank stores.

    Attributes:
        ranks: The communicator.
        ends: The first row of each rank, and the number of rows.
        pattern: The CSR pattern of this rank's rows.
    """

    def __init__(self, matrix: sparse.spmatrix, free: Ints, ranks: Any) -> None:
        self.ranks = ranks
        size = len(free)
        self.ends = size * np.arange(ranks.size + 1) // ranks.size
        places = entry_places(matrix, free).tocsr()
        self._places = places.data
        self._sent = np.diff(places.indptr[self.ends])
        self._received = np.array(ranks.alltoall(self._sent))
        # An entry is known by its key, row * size + column. Several ranks may send the same.
        rows = np.repeat(np.arange(size), np.diff(places.indptr))
        keys = self._exchange(rows * size + places.indices)
        keys, self._targets = np.unique(keys, return_inverse=True)
        own_rows = np.arange(self.ends[ranks.rank], self.ends[ranks.rank + 1] + 1)
        starts = np.searchsorted(keys, own_rows * size)
        self.pattern = starts.astype(PETSc.IntType), (keys % size).astype(PETSc.IntType)

    def _exchange(self, values: np.ndarray) -> np.ndarray:
        """Send each of this rank's entries to the rank that stores its row."""
        received = np.empty(self._received.sum(), values.dtype)
        self.ranks.Alltoallv((values, self._sent), (received, self._received))
        return received

    def values(self, matrix: sparse.spmatrix) -> Floats:
        """The entries of `pattern`."""
        received = self._exchange(matrix.data.ravel()[self._places])
        return np.asarray(np.bincount(self._targets, received), dtype=float)


class _Slot:
    """A PETSc matrix with its MUMPS instance, which one factorization at a time may use."""

    def __init__(self, distribution: _Distribution, *, symmetric: bool) -> None:
        self.distribution = distribution
        self.symmetric = symmetric
        self.in_use = False
        own_rows = len(distribution.pattern[0]) - 1
        sizes = ((own_rows, int(distribution.ends[-1])),) * 2
        self._matrix = PETSc.Mat().createAIJ(
            sizes, csr=distribution.pattern, comm=distribution.ranks
        )
        self.source, self.target = self._matrix.createVecs()
        self.factors: Any = None

    def release(self) -> None:
        self.in_use = False

    def factorize(self, values: Floats) -> None:
        self._matrix.setValuesCSR(*self.distribution.pattern, values)
        self._matrix.assemble()
        if self.factors is None:
            self.factors = self._new_factors()
        self.factors.setUp()
        status = self.factors.getFactorMatrix().getMumpsInfog(_STATUS)
        if status < 0:
            self.factors.destroy()
            self.factors = None
            if status in _SINGULAR:
                raise SingularError
            raise MemoryError(f"MUMPS failed with INFOG(1) = {status}. Use more ranks or memory.")

    def _new_factors(self) -> Any:
        factors = PETSc.PC().create(self.distribution.ranks)
        factors.setOperators(self._matrix)
        factors.setType("cholesky" if self.symmetric else "lu")
        factors.setFactorSolverType("mumps")
        factors.setFactorSetUpSolverType()
        for number, value in _CONTROLS.items():
            factors.getFactorMatrix().setMumpsIcntl(number, value)
        return factors


class MumpsSolver:
    """A `Solver` to which each rank gives its own part of a sum of matrices.

    Its PETSc objects are made once and reused, since petsc4py 3.18 frees dropped ones only on
    request.
    """

    @PETSC_LOCK
    def __init__(self, free: Ints, comm: Any = None) -> None:
        self._free = free
        self._comm = comm
        self._ranks = ranks_of(comm)
        self._distribution: _Distribution | None = None
        self._slots: list[_Slot] = []
        PETSc.garbage_cleanup(self._ranks)

    def __reduce__(self) -> tuple[Any, ...]:
        return MumpsSolver, (self._free, self._comm)

    @PETSC_LOCK
    def factorize(self, matrix: sparse.spmatrix, *, symmetric: bool) -> Factorization:
        if self._distribution is None:
            self._distribution = _Distribution(matrix, self._free, self._ranks)
        values = self._distribution.values(matrix)
        if not np.isfinite(self._ranks.allreduce(values.sum())):
            raise SingularError
        slot = self._spare_slot(self._distribution, symmetric=symmetric)
        slot.factorize(values)
        result = _MumpsFactors(slot, self, matrix)
        slot.in_use = True
        weakref.finalize(result, slot.release)
        return result

    def cholesky(self, matrix: sparse.spmatrix) -> Factorization | None:
        try:
            factors = self.factorize(matrix, symmetric=True)
        except SingularError:
            return None
        return factors if factors.is_stable() else None

    def _spare_slot(self, distribution: _Distribution, *, symmetric: bool) -> _Slot:
        """One that is spare on every rank: their garbage collectors need not run together."""
        spare = [slot.symmetric == symmetric and not slot.in_use for slot in self._slots]
        for slot, *votes in zip(self._slots, *self._ranks.allgather(spare), strict=True):
            if all(votes):
                return slot
        self._slots.append(_Slot(distribution, symmetric=symmetric))
        return self._slots[-1]


class _MumpsFactors(Factorization):
    def __init__(self, slot: _Slot, solver: MumpsSolver, matrix: sparse.spmatrix) -> None:
        self._slot = slot
        self._solver = solver
        self._unsymmetric = None if slot.symmetric else matrix

    @PETSC_LOCK
    def solve(self, right: Floats, *, transposed: bool = False) -> Floats:
        if right.ndim == 2:
            return np.column_stack(
                [self.solve(column, transposed=transposed) for column in right.T]
            )
        slot = self._slot
        slot.source.array[:] = right[slice(*slot.source.getOwnershipRange())]
        if transposed and not slot.symmetric:
            slot.factors.applyTranspose(slot.source, slot.target)
        else:
            slot.factors.apply(slot.source, slot.target)
        result = np.empty(len(right))
        slot.distribution.ranks.Allgatherv(
            slot.target.array, (result, np.diff(slot.distribution.ends))
        )
        return result

    @property
    @PETSC_LOCK
    def inertia(self) -> Inertia | None:
        if not self._slot.symmetric:
            return None
        negative = int(self._slot.factors.getFactorMatrix().getMumpsInfog(_NEGATIVE_PIVOTS))
        return Inertia(negative, int(self._slot.distribution.ends[-1]) - negative)

    @PETSC_LOCK
    def is_stable(self) -> bool:
        if self.inertia is not None:
            return self.inertia.negative == 0
        if not self._slot.factors.getFactorMatrix().getMumpsRinfog(_DETERMINANT) > 0:
            return False
        # MUMPS counts pivots only of a symmetric matrix, and the determinant hides an even number.
        # The symmetric part has at least as many, so with fewer than two the matrix has none.
        part = symmetric_part(self._unsymmetric)
        inertia = self._solver.factorize(part, symmetric=True).inertia
        return inertia is not None and inertia.negative < 2

    @property
    @PETSC_LOCK
    def negative_pivots(self) -> int:
        if self.inertia is not None:
            return self.inertia.negative
        # Those of the symmetric part, or one less if the determinant's sign says so.
        is_odd = self._slot.factors.getFactorMatrix().getMumpsRinfog(_DETERMINANT) < 0
        part = self._solver.factorize(symmetric_part(self._unsymmetric), symmetric=True)
        count = part.negative_pivots
        return count if count % 2 == is_odd else abs(count - 1)
