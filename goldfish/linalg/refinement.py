"""Iterative refinement: recovers the digits that the factors of an ill-conditioned matrix lose.

The residual is taken with a product that is more accurate than the stored matrix (Wilkinson,
Rounding Errors in Algebraic Processes, 1963). Where the corrections gain little, GMRES finds them,
with the factors as its preconditioner (Carson and Higham, SIAM J. Sci. Comput. 39, 2017).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from goldfish.linalg.factorization import Operator
from goldfish.values import Floats

# Errors are relative to the solution.
_GOAL = 1e-11
"""About what the round-off of the residual allows."""
_ONE_STEP = 1e-6
"""A correction multiplies the error by that of the factors, so below this one reaches the goal."""
_GOOD_GAIN = 1e-2
"""Plain corrections need fewer solves than GMRES, for as long as each gains two digits."""
_GMRES_STEPS = 20
_GMRES_ROUNDS = 4
"""Round-off spoils a few soft modes, and GMRES takes about a step for each. More means failure."""
_GMRES_MOST_GAIN = 1e-9
"""One round is asked for no more, as its own products have round-off."""


class Known(NamedTuple):
    """What the first refined solve with a matrix has shown, and later ones can use.

    Attributes:
        right: Its right-hand side.
        solution: Its solution.
        inverse_error: The relative error that the factors left in it.
    """

    right: Floats
    solution: Floats
    inverse_error: float


class Refined(NamedTuple):
    """Some solutions, as columns; an estimate of each one's relative error; and what is `Known`."""

    solutions: Floats
    errors: Floats
    known: Known | None


@dataclass(frozen=True)
class Refinement:
    """Solves with one matrix to full accuracy.

    Attributes:
        product: The matrix times a vector, or times columns.
        inverse: Its approximate inverse times a vector, or times columns.
        imbalance: A second measure of the error, from a residual and its right-hand side. Where
            round-off has made the factors far too stiff, they answer any residual with a small
            correction, so that corrections alone show no error.
        borrowed: The inverse is that of another matrix. Its error then differs from one
            right-hand side to the next, so that each solution must be checked.
    """

    product: Operator
    inverse: Operator
    imbalance: Callable[[Floats, Floats], float]
    borrowed: bool

    def solve(self, rights: Floats, enough: float, known: Known | None) -> Refined:
        """The solution of each column, refined unless its error is known to be below `enough`."""
        bases, rests = _split(rights, known)
        changes = self.inverse(rests)
        solutions = bases + changes
        errors = _ratios(changes, solutions)
        errors[errors > 0] *= np.inf if known is None else known.inverse_error
        doubtful = np.flatnonzero(self.borrowed | ~(errors < enough))
        if len(doubtful):
            # The first correction is mostly the last, and so is made for all columns at once.
            residuals = rights[:, doubtful] - self.product(solutions[:, doubtful])
            corrections = self.inverse(residuals)
            for k, residual, change in zip(doubtful, residuals.T, corrections.T, strict=True):
                found = self._refined(rights[:, k], solutions[:, k], residual, change, known)
                solutions[:, k], errors[k], known = found
        return Refined(solutions, errors, known)

    def _refined(
        self, right: Floats, x: Floats, residual: Floats, change: Floats, known: Known | None
    ) -> tuple[Floats, float, Known]:
        """Go on from a solution with its residual, and the correction `change` for that."""

        def correction(solution: Floats) -> Floats:
            nonlocal residual
            residual = right - self.product(solution)
            return self.inverse(residual)

        error = _ratio(change, x)
        inverse_error = error if known is None else known.inverse_error
        if max(error, inverse_error) < _ONE_STEP:
            x = x + change
            error *= inverse_error
        else:
            x, error = self._iterated(correction, x, change)
        error = max(error, self.imbalance(residual, right))
        return x, error, known or Known(right.copy(), x.copy(), inverse_error)

    def _iterated(self, correction: Operator, x: Floats, change: Floats) -> tuple[Floats, float]:
        """Go on from a solution whose next correction is `change`."""
        error = _ratio(change, x)
        gain = error
        while gain < _GOOD_GAIN and error > 0:
            x = x + change
            change = correction(x)
            gain = _ratio(change, x) / error
            error = _ratio(change, x)
            if gain < _GOOD_GAIN and gain * error < _GOAL:
                return x + change, gain * error
        preconditioned = LinearOperator(
            (len(x), len(x)), lambda y: self.inverse(self.product(y)), dtype=float
        )
        for _ in range(_GMRES_ROUNDS):
            if not _GOAL < error < np.inf:
                break
            wanted = max(_GOAL / 10 / error, _GMRES_MOST_GAIN)
            step, _ = gmres(preconditioned, change, rtol=wanted, restart=_GMRES_STEPS, maxiter=1)
            x = x + step
            change = correction(x)
            previous = error
            error = _ratio(change, x)
            if error > previous / 2:
                break
        return x, error


def _split(rights: Floats, known: Known | None) -> tuple[Floats, Floats]:
    """The multiples of a known solution that lie in some solutions, and the forces that are left.

    An adjoint is often close to a multiple of the state. Then only the rest has an error.
    """
    work = 0.0 if known is None else known.right @ known.solution
    if known is None or not work > 0:
        return np.zeros_like(rights), rights
    shares = known.solution @ rights / work
    return np.outer(known.solution, shares), rights - np.outer(known.right, shares)


def _ratio(a: Floats, b: Floats) -> float:
    return float(np.linalg.norm(a)) / (float(np.linalg.norm(b)) or 1.0)


def _ratios(a: Floats, b: Floats) -> Floats:
    """That of each column."""
    lengths, others = (np.sqrt(np.einsum("ik,ik->k", part, part)) for part in (a, b))
    return lengths / np.where(others > 0, others, 1.0)
