"""A tangent with some more rows and columns, which keep it regular at a critical point."""

import numpy as np

from goldfish.analysis.paths.equations import Equations, StepError
from goldfish.linalg.factorization import Factorization
from goldfish.values import Floats

_MOST_REFINEMENTS = 20
_LEAST_GAIN = 0.4
"""Factors that leave more than this share of the error in each step are too far from the matrix."""
NOISE = 1e-6
"""A relative correction that stops shrinking below this is round-off."""


class Bordered:
    """The matrix ``[[K, columns], [rowsᵀ]]``, solved by block elimination (Keller, 1977).

    K may be singular but for round-off. The large parts of the two solves then cancel.

    Args:
        factors: Those of K, or of a matrix near it.
        columns: ``(free, m)``.
        rows: ``(free + m, m)``.
        transposed: Take the transpose of K.
    """

    def __init__(
        self, factors: Factorization, columns: Floats, rows: Floats, *, transposed: bool = False
    ) -> None:
        self._factors = factors
        self._columns = columns
        self._rows = rows
        self._transposed = transposed
        self._free = len(columns)
        self._solved = factors.solve(columns, transposed=transposed)
        self.schur = rows[self._free :].T - rows[: self._free].T @ self._solved
        if not (np.isfinite(self.schur).all() and np.linalg.det(self.schur)):
            raise StepError("the equations are singular")

    def solve(self, forces: Floats, rest: Floats | float = 0.0) -> Floats:
        """The solutions ``(free + m, k)`` for forces ``(free, k)`` and the other right sides."""
        plain = self._factors.solve(forces, transposed=self._transposed)
        extra = np.linalg.solve(self.schur, rest - self._rows[: self._free].T @ plain)
        return np.vstack([plain - self._solved @ extra, extra])

    def refined(
        self,
        equations: Equations,
        state: Floats,
        rights: tuple[Floats, Floats],
        tolerance: float,
        guess: Floats | None = None,
    ) -> Floats | None:
        """The same with the tangent of a state; `None` if the factors are too far from that."""
        forces, rest = rights
        tangent = equations.tangent(state)
        found = self.solve(forces, rest) if guess is None else guess
        last = np.inf
        for _ in range(_MOST_REFINEMENTS):
            inner, extra = np.split(found, [self._free])
            product = equations.times(tangent, inner, transposed=self._transposed)
            change = self.solve(
                forces - product - self._columns @ extra, rest - self._rows.T @ found
            )
            found = found + change
            sizes = [np.linalg.norm(part[: self._free], axis=0) for part in (change, found)]
            error = (sizes[0] / (sizes[1] + np.finfo(float).tiny)).max()
            if error <= tolerance:
                return found
            if not error < _LEAST_GAIN * last:
                return found if error < NOISE else None
            last = error
        return None
