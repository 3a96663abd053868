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

from goldfish.linalg.factorization import (
    ROUND_OFF_PIVOT,
    Factorization,
    Inertia,
    Operator,
    Pool,
    SingularError,
)
from goldfish.linalg.front_loops import factorize_definite, factorize_indefinite, substitute_fronts
from goldfish.linalg.fronts import PANEL, plan_fronts
from goldfish.runtime.threads import each, thread_count
from goldfish.values import Floats, Ints


class Multifrontal:
    """Factorizes the symmetric matrices that have the pattern of one, on their `free` unknowns.

    Attributes:
        plan: The fronts.
        waves: Ranges of fronts. Those of one wave do not depend on each other.
        places: Where each free unknown stands in the order of elimination.
    """

    def __init__(self, matrix: sparse.bsr_matrix, free: Ints) -> None:
        self.plan, self.waves, (kept_size, scratch_size) = plan_fronts(
            matrix.indptr, matrix.indices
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

    def solve(self, right: Floats, *, transposed: bool = False) -> Floats:
        return self._substituted(right, forward=True, back=True)

    def halves(self) -> tuple[Operator, Operator] | None:
        if self._negative:
            return None
        forward = partial(self._substituted, forward=True, back=False)
        back = partial(self._substituted, forward=False, back=True)
        return forward, back

    def _substituted(self, right: Floats, *, forward: bool, back: bool) -> Floats:
        """Solve with ``L S``, with Lᵀ, or with both in turn."""
        method = self._method
        columns = right.reshape(len(right), -1)
        width = columns.shape[1]
        x = np.zeros((len(self._signs), width))
        x[method.places] = columns
        on_borders = np.empty(3 * len(method.plan.rows) * width)

        def sweep(wave: list[tuple[int, int]], is_back: bool) -> None:
            arguments = (is_back, self._factor, x.ravel(), width, on_borders)
            each(lambda task: substitute_fronts(method.plan, *task, *arguments), wave)

        if forward:
            for wave in method.waves:
                sweep(wave, is_back=False)
        if self._negative:
            x *= self._signs[:, None]
        if back:
            for wave in reversed(method.waves):
                sweep(wave, is_back=True)
        return x[method.places].reshape(right.shape)
