"""Sequential quadratic programming with SciPy's SLSQP."""

import warnings

import numpy as np
from scipy.optimize import Bounds, minimize

from goldfish.optimizers.optimality import FEASIBLE
from goldfish.optimizers.search import Search
from goldfish.values import Floats


class _LostError(Exception):
    """SLSQP gave up its line search on a design that cannot be analysed."""


def slsqp(search: Search) -> str:
    """Run SLSQP, anew for as long as that gets further; return what it said last."""
    while True:
        before, message = search.current, _run(search)
        gain = before.objective - search.current.objective
        mended = search.current.record.violation < 0.99 * before.record.violation
        if not (mended and before.record.violation > FEASIBLE) and gain <= 0:
            return message


def _run(search: Search) -> str:
    start = search.current
    # Each equality is a narrow band, which stays a sound constraint where its gradient vanishes.
    equal = search.scaled.rows.equal
    rows = np.append(np.arange(len(equal)), np.flatnonzero(equal))
    signs = np.where(np.arange(len(rows)) < len(equal), 1.0, -1.0)
    band = equal[rows] * FEASIBLE / 2

    def values(z: Floats) -> tuple[float, Floats]:
        # A high wall makes the line search step back.
        return search.values(z) or (search.current.objective + 1e3, search.current.constraints)

    def slopes(z: Floats) -> tuple[Floats, Floats]:
        if search.values(z) is None:
            raise _LostError
        iterate = search.accept(z)
        return iterate.gradient, iterate.jacobian

    constraints = {
        "type": "ineq",
        "fun": lambda z: signs * values(z)[1][rows] + band,
        "jac": lambda z: signs[:, None] * slopes(z)[1][rows],
    }
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            outcome = minimize(
                lambda z: values(z)[0],
                start.z,
                jac=lambda z: slopes(z)[0].copy(),
                method="SLSQP",
                bounds=Bounds(search.scaled.lower, search.scaled.upper),
                constraints=[constraints] if len(rows) else [],
                options={"maxiter": search.max_iterations + 1, "ftol": 1e-6 * search.tolerance},
            )
    except _LostError:
        return "No shorter step could be analysed"
    return str(outcome.message)
