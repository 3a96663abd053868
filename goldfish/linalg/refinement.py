"""Recovers the digits that a factorization of a badly conditioned matrix loses."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from goldfish.values import Floats

Operator = Callable[[Floats], Floats]


@dataclass
class Refinement:
    """Solves with one matrix to full accuracy, and remembers what earlier solves have shown.

    Attributes:
        error: An estimate of the latest solution's relative error.
    """

    error: float = 0.0
    _inverse_error: float = np.inf
    _known: tuple[Floats, Floats] | None = None

    def solve(self, product: Operator, inverse: Operator, right: Floats, enough: float) -> Floats:
        """Solve ``product(x) = right``, given an approximate `inverse`.

        The solution is not refined if its relative error is known to be below `enough`.
        """
        # An adjoint is often close to a multiple of the state. Then only the rest has an error.
        base, rest = np.zeros_like(right), right
        if self._known is not None and (work := self._known[0] @ self._known[1]) > 0:
            share = right @ self._known[1] / work
            base, rest = share * self._known[1], right - share * self._known[0]
        change = inverse(rest)
        x: Floats = base + change
        self.error = self._inverse_error * _ratio(change, x) if change.any() else 0.0
        if not self.error < enough:
            x = self._refined(product, inverse, right, x)
            self._known = self._known or (right, x)
        return x

    def _refined(self, product: Operator, inverse: Operator, right: Floats, x: Floats) -> Floats:
        change = inverse(right - product(x))
        self.error = _ratio(change, x)
        if self._known is None:
            self._inverse_error = self.error
        if max(self.error, self._inverse_error) < 1e-6:
            self.error *= self._inverse_error  # each correction shrinks the error by this factor
            return x + change
        shape = (len(x), len(x))
        operator = LinearOperator(shape, lambda y: inverse(product(y)), dtype=float)
        for _ in range(4):
            if not 1e-11 < self.error < np.inf:
                break
            x = (
                x
                + gmres(
                    operator, change, rtol=max(1e-12 / self.error, 1e-9), restart=20, maxiter=1
                )[0]
            )
            change = inverse(right - product(x))
            before, self.error = self.error, _ratio(change, x)
            if self.error > before / 2:
                break
        return x


def _ratio(a: Floats, b: Floats) -> float:
    return float(np.linalg.norm(a)) / (float(np.linalg.norm(b)) or 1.0)
