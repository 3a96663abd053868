"""Extreme eigenvalues of a symmetric pair of matrices.

They are found by the implicitly restarted Lanczos method (Lehoucq, Sorensen and Yang, ARPACK Users'
Guide, 1998).
"""

import inspect
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from goldfish.errors import ConvergenceError
from goldfish.linalg.factorization import Factorization, Operator
from goldfish.values import Floats

_DENSE_SHARE = 3
"""Lanczos keeps twice as many vectors as are wanted, so for a third of all it saves nothing."""
_MOST_RESTARTS = 300
"""With a good shift a few restarts do. This many mean a cluster that will not be resolved."""
_TAKES_SEED = "rng" in inspect.signature(eigsh).parameters
"""From SciPy 1.17 on, a restart after a breakdown draws from a generator that can be seeded."""


@dataclass(frozen=True)
class Pair:
    """The eigenproblem ``left(x) = μ right(x)`` in `size` unknowns.

    `right` is positive definite, and `factors` are its own. If it is a shifted stiffness, this is
    the spectral transformation of Ericsson and Ruhe (Math. Comp. 35, 1980): μ is one over an
    eigenvalue's distance from the shift.
    """

    left: Operator
    right: Operator
    factors: Factorization
    size: int

    def dominant(
        self, count: int, *, by: Literal["value", "magnitude"] = "value", tolerance: float = 1e-9
    ) -> tuple[Floats, Floats]:
        """The largest μ, falling, and their vectors as columns."""
        if count > self.size // _DENSE_SHARE:
            values, vectors = eigh(self._dense(self.left), self._dense(self.right))
        else:
            try:
                values, vectors = self._lanczos(count, "LA" if by == "value" else "LM", tolerance)
            except ArpackNoConvergence:
                raise ConvergenceError(
                    "The eigenvalues did not converge. Ask for fewer modes."
                ) from None
        sizes = values if by == "value" else abs(values)
        order = np.argsort(-sizes)[:count]
        return values[order], vectors[:, order]

    def _dense(self, function: Operator) -> Floats:
        return np.column_stack([function(unit) for unit in np.eye(self.size)])

    def _operator(self, function: Operator) -> LinearOperator:
        return LinearOperator((self.size, self.size), function, dtype=float)

    def _lanczos(self, count: int, which: str, tolerance: float) -> tuple[Floats, Floats]:
        run = partial(eigsh, k=count, which=which, tol=tolerance, maxiter=_MOST_RESTARTS)
        if _TAKES_SEED:
            run = partial(run, rng=0)
        noise = np.random.default_rng(0).standard_normal(self.size)
        halves = self.factors.halves()
        if halves is None:
            return run(
                self._operator(self.left),
                M=self._operator(self.right),
                Minv=self._operator(self.factors.solve),
                v0=self.factors.solve(noise),
            )
        # As a standard problem it needs no products with `right`, which would take half the time.
        forward, back = halves
        standard = self._operator(lambda y: forward(self.left(back(y))))
        values, vectors = run(standard, v0=forward(noise))
        return values, back(vectors)
