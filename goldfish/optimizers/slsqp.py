"""Sequential quadratic programming with SciPy's SLSQP."""

import warnings

import numpy as np
from scipy.optimize import Bounds, minimize

from goldfish.optimizers.optimality import FEASIBLE, FLAT
from goldfish.optimizers.search import Search
from goldfish.values import Floats


class _LostError(Exception):
    """SLSQP gave up its line search on a design that cannot be analysed."""


def slsqp(search: Search) -> str:
    """Run SLSQP, anew for as long as that gets further; return what it said last."""
    equal = search.scaled.rows.equal
    # SLSQP fails on an equality without a gradient, or on one that repeats others. As a narrow
    # band between two inequalities, such a constraint stays sound.
    banded = equal & (np.linalg.norm(search.current.jacobian, axis=1) <= FLAT)
    while True:
        before, message = search.current, _run(search, banded)
        gain = before.objective - search.current.objective
        mended = search.current.record.violation < 0.99 * before.record.violation
        if not (mended and before.record.violation > FEASIBLE) and gain <= 0:
            if (banded == equal).all():
                return message
            banded = equal


def _run(search: Search, banded: np.ndarray) -> str:
    start, exact = search.current, search.scaled.rows.equal & ~banded

    def values(z: Floats) -> tuple[float, Floats]:
        # A high wall makes the line search step back.
        return search.values(z) or (search.current.objective + 1e3, search.current.constraints)

    def slopes(z: Floats) -> tuple[Floats, Floats]:
        if search.values(z) is None:
            raise _LostError
        iterate = search.accept(z)
        return iterate.gradient, iterate.jacobian

    def group(kind: str, chosen: np.ndarray, sign: float) -> dict[str, object] | None:
        band = banded[chosen] * FEASIBLE / 2
        functions = {
            "fun": lambda z: sign * values(z)[1][chosen] + band,
            "jac": lambda z: sign * slopes(z)[1][chosen],
        }
        return {"type": kind, **functions} if chosen.any() else None

    constraints = [group("eq", exact, 1), group("ineq", ~exact, 1), group("ineq", banded, -1)]
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            outcome = minimize(
                lambda z: values(z)[0],
                start.z,
                jac=lambda z: slopes(z)[0].copy(),
                method="SLSQP",
                bounds=Bounds(search.scaled.lower, search.scaled.upper),
                constraints=[c for c in constraints if c],
                options={"maxiter": search.max_iterations + 1, "ftol": 1e-6 * search.tolerance},
            )
    except _LostError:
        return "No shorter step could be analysed"
    return str(outcome.message)
