"""The direct solver of one process, which picks a factorization for each matrix."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from goldfish.linalg.blocks import entry_places
from goldfish.linalg.cholmod import Cholmod, cholmod_package
from goldfish.linalg.factorization import Factorization, Solver
from goldfish.linalg.multifrontal import Multifrontal
from goldfish.linalg.ordering import Ordering, fill_reducing_order, single_use_order
from goldfish.linalg.superlu import LUFactors
from goldfish.values import Ints, Latest, Memo


class DirectSolver:
    """A `Solver`: `Multifrontal` for symmetric matrices, and SuperLU for the others.

    Each analyses the pattern once, with the first matrix that it gets.

    Args:
        free: The unknowns that are solved for.
        prefer_cholmod: Give positive definite matrices to CHOLMOD, if that is installed.
        ordering: That of `Multifrontal`.
    """

    def __init__(
        self, free: Ints, *, prefer_cholmod: bool = False, ordering: Ordering = fill_reducing_order
    ) -> None:
        self._free = free
        self._prefer_cholmod = prefer_cholmod
        self._ordering = ordering
        self._analyses: Memo[str, Any] = Memo()

    def factorize(self, matrix: sparse.spmatrix, *, symmetric: bool) -> Factorization:
        if not symmetric:
            places = self._analyses.get("places", partial(entry_places, matrix, self._free))
            return LUFactors(matrix, places)
        factors = self._cholmod(matrix).cholesky(matrix) if self._uses_cholmod else None
        return factors or self._multifrontal(matrix).factorize(matrix)

    def cholesky(self, matrix: sparse.spmatrix) -> Factorization | None:
        method = self._cholmod(matrix) if self._uses_cholmod else self._multifrontal(matrix)
        return method.cholesky(matrix)

    @property
    def _uses_cholmod(self) -> bool:
        return self._prefer_cholmod and cholmod_package() is not None

    def _multifrontal(self, matrix: sparse.spmatrix) -> Multifrontal:
        analyse = partial(Multifrontal, matrix, self._free, self._ordering)
        return self._analyses.get("multifrontal", analyse)

    def _cholmod(self, matrix: sparse.spmatrix) -> Cholmod:
        return self._analyses.get("cholmod", lambda: Cholmod(entry_places(matrix, self._free)))


class ChangingPatterns:
    """Makes a `DirectSolver` anew whenever the pattern changes. Each thread keeps its latest."""

    def __init__(self, make: Callable[..., Solver], free: Ints) -> None:
        self._make = partial(make, free, ordering=single_use_order)
        self._latest: Latest[tuple[Ints, Ints], Solver] = Latest(_same_pattern)

    def _solver(self, matrix: sparse.spmatrix) -> Solver:
        return self._latest.get((matrix.indptr, matrix.indices), self._make)

    def factorize(self, matrix: sparse.spmatrix, *, symmetric: bool) -> Factorization:
        return self._solver(matrix).factorize(matrix, symmetric=symmetric)

    def cholesky(self, matrix: sparse.spmatrix) -> Factorization | None:
        return self._solver(matrix).cholesky(matrix)


def _same_pattern(first: tuple[Ints, Ints], second: tuple[Ints, Ints]) -> bool:
    return all(map(np.array_equal, first, second))
