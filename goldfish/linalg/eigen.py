"""Extreme eigenvalues of a symmetric pair of matrices, with ARPACK."""

from functools import partial

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from goldfish.errors import ConvergenceError
from goldfish.linalg.solver import Operator, Solver
from goldfish.values import Floats


def dominant(
    left: Operator,
    right: Operator,
    solver: Solver,
    size: int,
    count: int,
    which: str = "LA",
    tolerance: float = 1e-9,
) -> tuple[Floats, Floats]:
    """The largest μ of ``left(x) = μ right(x)``, falling, and their vectors as columns.

    `right` is positive definite, and `solver` holds its factors. If it is a shifted stiffness,
    this is shift-invert: μ is one over an eigenvalue's distance from the shift.
    """
    if count > size // 3:
        a, b = (np.column_stack([f(unit) for unit in np.eye(size)]) for f in (left, right))
        values, vectors = eigh(a, b)
    else:
        try:
            values, vectors = _lanczos(left, right, solver, size, count, which, tolerance)
        except ArpackNoConvergence:
            raise ConvergenceError(
                "The eigenvalues did not converge. Ask for fewer modes."
            ) from None
    order = np.argsort(-(abs(values) if which == "LM" else values))[:count]
    return values[order], vectors[:, order]


def _lanczos(
    left: Operator,
    right: Operator,
    solver: Solver,
    size: int,
    count: int,
    which: str,
    tolerance: float,
) -> tuple[Floats, Floats]:
    def operator(function: Operator) -> LinearOperator:
        return LinearOperator((size, size), function, dtype=float)

    run = partial(eigsh, k=count, which=which, tol=tolerance, maxiter=300)
    noise = np.random.default_rng(0).standard_normal(size)
    if (halves := solver.halves()) is None:
        inverse = operator(solver.solve)
        return run(operator(left), M=operator(right), Minv=inverse, v0=solver.solve(noise))
    # As a standard problem it needs no products with `right`, which would take half the time.
    forward, back = halves
    values, vectors = run(operator(lambda y: forward(left(back(y)))), v0=forward(noise))
    return values, back(vectors)
