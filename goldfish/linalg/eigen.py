"""Extreme eigenvalues of a symmetric pair of matrices, with ARPACK."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from goldfish.errors import ConvergenceError
from goldfish.values import Floats

Operator = Callable[[Floats], Floats]


def dominant(
    left: Operator,
    right: Operator,
    inverse: Operator,
    size: int,
    count: int,
    which: str = "LA",
    tolerance: float = 1e-9,
) -> tuple[Floats, Floats]:
    """The largest μ of ``left(x) = μ right(x)``, falling, and their vectors as columns.

    `right` is positive definite, with the given `inverse`. With a shifted stiffness as `right`,
    this is shift-invert: μ is one over an eigenvalue's distance from the shift.
    """
    if count > size // 3:
        a, b = (np.column_stack([f(unit) for unit in np.eye(size)]) for f in (left, right))
        values, vectors = eigh(a, b)
    else:
        a, b, c = (LinearOperator((size, size), f, dtype=float) for f in (left, right, inverse))
        start = inverse(np.random.default_rng(0).standard_normal(size))
        try:
            values, vectors = eigsh(
                a, count, b, which=which, v0=start, tol=tolerance, maxiter=300, Minv=c
            )
        except ArpackNoConvergence:
            raise ConvergenceError(
                "The eigenvalues did not converge. Ask for fewer modes."
            ) from None
    order = np.argsort(-(abs(values) if which == "LM" else values))[:count]
    return values[order], vectors[:, order]
