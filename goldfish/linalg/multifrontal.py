"""The multifrontal factorization ``L S Lᵀ`` of a symmetric matrix, where S holds signs.

The method is that of Duff and Reid (ACM TOMS 9, 1983). It reads the assembled blocks in place,
works on several fronts at once, and its result does not depend on the number of threads. A positive
definite matrix gives Cholesky's factor. An indefinite one is eliminated in the same order, without
exchanges, as is usual for a tangent or a shifted stiffness: few of its pivots are negative, and
iterative refinement recovers the digits that a small one costs.
"""

import weakref
from functools import partial

import numpy as np
from scipy import sparse

from goldfish.linalg.block_substitution import substitute_blocks
from goldfish.linalg.factorization import (
    ROUND_OFF_PIVOT,
    Factorization,
    Inertia,
    Pool,
    SingularError,
)
from goldfish.linalg.front_loops import factorize_definite, factorize_indefinite, substitute_fronts
from goldfish.linalg.fronts import PANEL, plan_fronts
from goldfish.linalg.ordering import Ordering, fill_reducing_order
from goldfish.linalg.sparse_products import inverse_product
from goldfish.runtime.lanes import LANES, aligned
from goldfish.runtime.threads import each, thread_count
from goldfish.values import Floats, Ints


class Multifrontal:
    """Factorizes the symmetric matrices that have the pattern of one, on their `free` unknowns.

    Attributes:
        plan: The fronts.
        waves: Ranges of fronts. Those of one wave do not depend on each other.
        places: Where each free unknown stands in the order of elimination.
    """

    def __init__(
        self, matrix: sparse.bsr_matrix, free: Ints, ordering: Ordering = fill_reducing_order
    ) -> None:
        self.plan, self.waves, (kept_size, scratch_size) = plan_fronts(
            matrix.indptr, matrix.indices, ordering
        )
        self.places = 3 * np.argsort(self.plan.order)[free // 3] + free % 3
        self._free = free
        self._is_free = np.zeros((matrix.shape[0] // 3, 3))
        self._is_free.flat[free] = 1.0
        self._factors = Pool(partial(np.empty, self.plan.table[-1, PANEL]))
        self._kept = Pool(partial(np.empty, kept_size), most=1)
        self._scratch = Pool(partial(np.empty, scratch_size), most=thread_count())

    def cholesky(self, matrix: sparse.bsr_matrix) -> Factorization | None:
        """The factors, if the matrix is positive definite."""
        return self._eliminated(matrix, stop_if_indefinite=True)

    def factorize(self, matrix: sparse.bsr_matrix) -> Factorization:
        """The factors, whatever the signs of the pivots."""
        factors = self._eliminated(matrix, stop_if_indefinite=False)
        if factors is None:
            raise SingularError
        return factors

    def _eliminated(
        self, matrix: sparse.bsr_matrix, *, stop_if_indefinite: bool
    ) -> Factorization | None:
        factor = self._factors.take()
        kept = self._kept.take()
        pivots = np.ones(self._is_free.size)  # only an indefinite front notes its own
        failures = []

        def eliminate(task: tuple[int, int]) -> None:
            start, end = task
            scratch = self._scratch.take()
            arrays = (matrix.data, self._is_free, factor, kept, scratch)
            front = factorize_definite(self.plan, start, end, start, *arrays)
            while front < end:
                if stop_if_indefinite or not factorize_indefinite(
                    self.plan, start, end, front, *arrays, pivots
                ):
                    failures.append(front)
                    break
                front = factorize_definite(self.plan, start, end, front + 1, *arrays)
            self._scratch.give_back(scratch)

        for wave in self.waves:
            if not failures:
                each(eliminate, wave)
        self._kept.give_back(kept)
        if failures:
            self._factors.give_back(factor)
            return None
        result = _Factors(self, factor, np.sign(pivots), self._is_stable(matrix, pivots))
        weakref.finalize(result, self._factors.give_back, factor)
        return result

    def _is_stable(self, matrix: sparse.bsr_matrix, pivots: Floats) -> bool:
        if pivots.min() > 0:
            return True
        round_off = ROUND_OFF_PIVOT * abs(matrix.diagonal()[self._free])
        return bool((pivots[self.places] > -round_off).all())


class _Factors(Factorization):
    def __init__(self, method: Multifrontal, factor: Floats, signs: Floats, stable: bool) -> None:
        self._method = method
        self._factor = factor
        self._signs = signs
        self._negative = int((signs < 0).sum())
        self._stable = stable

    @property
    def inertia(self) -> Inertia:
        return Inertia(self._negative, len(self._method.places) - self._negative)

    def is_stable(self) -> bool:
        return self._stable

    def inverse_product(self, left: sparse.spmatrix, right: sparse.spmatrix) -> Floats:
        places = self._method.places
        entries = sparse.hstack([left, right], format="coo")
        shape = (len(self._signs), entries.shape[1])
        both = sparse.csr_matrix((entries.data, (places[entries.row], entries.col)), shape)
        return inverse_product(self._method.plan, self._factor, self._signs, both, left.shape[1])

    def solve(self, right: Floats, *, transposed: bool = False) -> Floats:
        """Solve with ``L S``, and then with Lᵀ."""
        method = self._method
        columns = right.reshape(len(right), -1)
        count = columns.shape[1]
        width = 1 if count == 1 else count + -count % LANES
        x = aligned(len(self._signs), width)
        x[...] = 0.0
        x[method.places, :count] = columns
        on_borders = aligned(3 * len(method.plan.rows) * width)
        substitute = substitute_fronts if count == 1 else substitute_blocks

        def sweep(wave: list[tuple[int, int]], is_back: bool) -> None:
            arguments = (is_back, self._factor, x.ravel() if count == 1 else x, on_borders)
            each(lambda task: substitute(method.plan, *task, *arguments), wave)

        for wave in method.waves:
            sweep(wave, is_back=False)
        if self._negative:
            x *= self._signs[:, None]
        for wave in reversed(method.waves):
            sweep(wave, is_back=True)
        return x.take(method.places, axis=0)[:, :count].reshape(right.shape)
