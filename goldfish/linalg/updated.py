"""Solves with a factorized matrix plus a symmetric term of low rank.

The inverse is that of Sherman, Morrison and Woodbury (Golub and Van Loan, Matrix Computations,
2013, section 2.1.4), and the inertia follows from Haynsworth's formula for a Schur complement.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import ldl

from goldfish.linalg.factorization import Factorization, Inertia
from goldfish.values import Floats


@dataclass(frozen=True)
class LowRank:
    """The matrix ``U C Uᵀ``, of a few `columns` U and a regular, symmetric `core` C."""

    columns: Floats
    core: Floats

    def __matmul__(self, other: Floats) -> Floats:
        return self.columns @ (self.core @ (self.columns.T @ other))

    def scaled(self, factor: float) -> "LowRank":
        """The matrix times a number."""
        return LowRank(self.columns, factor * self.core)


class UpdatedFactors(Factorization):
    """Those of ``A + U C Uᵀ``, from those of a symmetric A."""

    def __init__(self, factors: Factorization, update: LowRank) -> None:
        self._factors = factors
        self._columns = update.columns
        self._solved = factors.solve(update.columns)
        self._inverse_core = np.linalg.inv(update.core)
        self._capacitance = self._inverse_core + update.columns.T @ self._solved

    def solve(self, right: Floats, *, transposed: bool = False) -> Floats:
        plain = self._factors.solve(right)
        return plain - self._solved @ np.linalg.solve(self._capacitance, self._columns.T @ plain)

    @property
    def inertia(self) -> Inertia:
        plain = self._factors.inertia
        assert plain is not None
        more = _negative_count(-self._capacitance) - _negative_count(-self._inverse_core)
        return Inertia(plain.negative + more, plain.positive - more)

    def is_stable(self) -> bool:
        return self.inertia.negative == 0


def _negative_count(matrix: Floats) -> int:
    """By the pivots of Bunch and Kaufman, whose signs hold however the rows are scaled."""
    _, pivots, _ = ldl((matrix + matrix.T) / 2)
    # A pivot of 2 x 2 has one eigenvalue of each sign.
    starts_pair = np.append(pivots.diagonal(1) != 0, False)
    is_single = ~(starts_pair | np.roll(starts_pair, 1))
    return int(starts_pair.sum() + (pivots.diagonal()[is_single] < 0).sum())
