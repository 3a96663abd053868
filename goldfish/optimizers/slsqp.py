"""Sequential quadratic programming with SciPy's SLSQP.

See Kraft, A Software Package for Sequential Quadratic Programming, DFVLR-FB 88-28, 1988.
"""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy
from scipy.optimize import Bounds, minimize

from goldfish.optimizers.optimality import BAND
from goldfish.optimizers.state import OptimizerState
from goldfish.values import Floats

_OWN_TOLERANCE = 1e-6
"""SLSQP's tolerance over ours: so small that our own test decides when to stop."""
_OVERSTEPS_BOUNDS = np.lib.NumpyVersion(scipy.__version__) < "1.16.0"
"""Whether SLSQP may pass a bound by round-off, which SciPy mends with a warning."""


class _LineSearchError(Exception):
    """SLSQP gave up its line search on a design that cannot be analysed."""


def slsqp(state: OptimizerState, banded: np.ndarray, options: Mapping[str, Any]) -> str:
    """Run SLSQP; return its message."""
    if _OVERSTEPS_BOUNDS:
        # The filter stays, as `catch_warnings` would undo the filters of other threads.
        warnings.filterwarnings(
            "ignore", "Values in x were outside bounds", RuntimeWarning, r"scipy\.optimize"
        )

    def values(z: Floats) -> tuple[float, Floats]:
        return state.values(z) or state.rejection

    def gradients(z: Floats) -> tuple[Floats, Floats]:
        if state.values(z) is None:
            raise _LineSearchError
        iterate = state.accept(z)
        return iterate.gradient, iterate.jacobian

    def constraint(kind: str, rows: np.ndarray, sign: float) -> dict[str, object]:
        band = np.where(banded[rows], BAND, 0.0)
        return {
            "type": kind,
            "fun": lambda z: sign * values(z)[1][rows] + band,
            "jac": lambda z: sign * gradients(z)[1][rows],
        }

    exact = state.scaled.rows.equal & ~banded
    groups = [("eq", exact, 1), ("ineq", ~exact, 1), ("ineq", banded, -1)]
    defaults = {"maxiter": state.max_iterations + 1, "ftol": _OWN_TOLERANCE * state.tolerance}
    try:
        outcome = minimize(
            # SLSQP starts from a curvature of 1.
            lambda z: values(z)[0] / state.curvature,
            state.current.z,
            jac=lambda z: gradients(z)[0] / state.curvature,
            method="SLSQP",
            bounds=Bounds(state.scaled.lower, state.scaled.upper),
            constraints=[constraint(kind, rows, sign) for kind, rows, sign in groups if rows.any()],
            options={**defaults, **options},
        )
    except _LineSearchError:
        return "No shorter step could be analysed"
    return str(outcome.message)
