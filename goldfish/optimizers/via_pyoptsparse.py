"""The optimizers behind pyOptSparse, SNOPT among them."""

import contextlib
import io
import threading
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyoptsparse

from goldfish.optimizers.callbacks import Callbacks
from goldfish.optimizers.state import OptimizerState
from goldfish.runtime.ranks import alone

_DEFAULTS = {
    "SLSQP": {"ACC": 1e-12, "IPRINT": -1},
    "PSQP": {"TOLG": 1e-12, "IPRINT": 0},
    "CONMIN": {"DELFUN": 1e-12, "DABFUN": 1e-12, "IPRINT": 0},
}
"""Our own test decides when to stop, and no files are wanted."""
_ONE_RUN_AT_A_TIME = threading.RLock()
"""Fortran optimizers may keep their work in static storage, which all threads share."""


def has_optimizer(name: str) -> bool:
    """Whether this build of pyOptSparse has the optimizer's compiled code."""
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # its errors print themselves
            pyoptsparse.OPT(name)
    except Exception:  # their class differs between its releases
        return False
    return True


def _limits(lower: np.ndarray, upper: np.ndarray) -> dict[str, list[float | None]]:
    """pyOptSparse wants `None` where there is no limit."""
    sides = {"lower": lower.tolist(), "upper": upper.tolist()}
    return {name: [x if np.isfinite(x) else None for x in side] for name, side in sides.items()}


def run_pyoptsparse(
    name: str, state: OptimizerState, banded: np.ndarray, options: Mapping[str, Any]
) -> str:
    """Run one of pyOptSparse's optimizers, with `options` as its own; return its message."""
    calls = Callbacks(state)
    scaled = state.scaled

    def status(answer: object) -> int:
        """0 goes on, 1 asks for a shorter step, and 2 stops."""
        return 2 if calls.done else int(answer is None)

    def values(variables: Mapping[str, np.ndarray]) -> tuple[dict[str, Any], int]:
        answer = calls.values(np.array(variables["z"]))
        objective, constraints = answer or state.rejection
        return {"objective": objective, "constraints": constraints}, status(answer)

    def gradients(variables: Mapping[str, np.ndarray], _: object) -> tuple[dict[str, Any], int]:
        answer = calls.gradients(np.array(variables["z"]))
        gradient, jacobian = answer or (state.current.gradient, state.current.jacobian)
        return {"objective": {"z": gradient}, "constraints": {"z": jacobian}}, status(answer)

    problem = pyoptsparse.Optimization("goldfish", values, comm=alone())
    problem.addVarGroup(
        "z", len(scaled.lower), value=state.current.z, **_limits(scaled.lower, scaled.upper)
    )
    problem.addObj("objective")
    if len(banded):
        problem.addConGroup("constraints", len(banded), **_limits(*scaled.rows.range(banded)))
    with _ONE_RUN_AT_A_TIME:
        optimizer = pyoptsparse.OPT(name, options={**_DEFAULTS.get(name, {}), **options})
        solution = optimizer(problem, sens=gradients)
    calls.finish()
    return _message(solution.optInform)


def _message(inform: Any) -> str:
    """That of a dict in older releases, or of an object in later ones. CONMIN gives none."""
    text = inform.get("text") if isinstance(inform, dict) else getattr(inform, "message", None)
    return "nothing" if text is None else str(text)
