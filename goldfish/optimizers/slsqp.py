"""Sequential quadratic programming with SciPy's SLSQP."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from goldfish.optimizers.optimality import BAND
from goldfish.optimizers.search import Search
from goldfish.values import Floats


class _LostError(Exception):
    """SLSQP gave up its line search on a design that cannot be analysed."""


def slsqp(search: Search, banded: np.ndarray, options: Mapping[str, Any]) -> str:
    """Run SLSQP; return what it said."""
    start, exact = search.current, search.scaled.rows.equal & ~banded

    def values(z: Floats) -> tuple[float, Floats]:
        return search.values(z) or search.wall

    def slopes(z: Floats) -> tuple[Floats, Floats]:
        if search.values(z) is None:
            raise _LostError
        iterate = search.accept(z)
        return iterate.gradient, iterate.jacobian

    def group(kind: str, chosen: np.ndarray, sign: float) -> dict[str, object] | None:
        band = banded[chosen] * BAND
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
                # SLSQP starts from a curvature of 1.
                lambda z: values(z)[0] / search.curvature,
                start.z,
                jac=lambda z: slopes(z)[0] / search.curvature,
                method="SLSQP",
                bounds=Bounds(search.scaled.lower, search.scaled.upper),
                constraints=[c for c in constraints if c],
                options={
                    "maxiter": search.max_iterations + 1,
                    "ftol": 1e-6 * search.tolerance,
                    **options,
                },
            )
    except _LostError:
        return "No shorter step could be analysed"
    return str(outcome.message)
