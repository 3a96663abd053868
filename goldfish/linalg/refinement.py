"""Recovers the digits that a factorization of a badly conditioned matrix loses."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from goldfish.values import Floats

Operator = Callable[[Floats], Floats]


def refined(product: Operator, inverse: Operator, right: Floats) -> tuple[Floats, float, float]:
    """Solve ``product(x) = right``, given an approximate `inverse`.

    Returns the solution, and estimates of the relative error before and after refinement.
    """
    x = inverse(right)
    if not x.any():
        return x, 0.0, 0.0
    change = inverse(right - product(x))
    first = error = float(np.linalg.norm(change) / np.linalg.norm(x))
    if first < 1e-6:  # each correction shrinks the error by about this factor
        return x + change, first, first**2
    shape = (len(x), len(x))
    operator = LinearOperator(shape, lambda y: inverse(product(y)), dtype=float)
    for _ in range(4):
        if not error > 1e-11 or not np.isfinite(error):
            break
        x = x + gmres(operator, change, rtol=max(1e-12 / error, 1e-9), restart=20, maxiter=1)[0]
        change = inverse(right - product(x))
        error, before = float(np.linalg.norm(change) / np.linalg.norm(x)), error
        if error > before / 2:
            break
    return x, first, error
