"""The optimizers behind pyOptSparse, SNOPT among them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyoptsparse

from goldfish.optimizers.callbacks import Callbacks
from goldfish.optimizers.search import Search
from goldfish.runtime.ranks import alone

# The search's own test decides when to stop, and no files are wanted.
_DEFAULTS = {"SLSQP": {"ACC": 1e-12, "IPRINT": -1}, "PSQP": {"TOLG": 1e-12, "IPRINT": 0}}


def has_optimizer(name: str) -> bool:
    """Whether this build of pyOptSparse has the optimizer's compiled code."""
    try:
        pyoptsparse.OPT(name)
    except ImportError:
        return False
    return True


def _limits(lower: np.ndarray, upper: np.ndarray) -> dict[str, list[float | None]]:
    """pyOptSparse wants `None` where there is no limit."""
    sides = {"lower": lower.tolist(), "upper": upper.tolist()}
    return {name: [x if np.isfinite(x) else None for x in side] for name, side in sides.items()}


def run_pyoptsparse(
    name: str, search: Search, banded: np.ndarray, options: Mapping[str, Any]
) -> str:
    """Run one of pyOptSparse's optimizers, with `options` as its own; return what it said."""
    calls, scaled = Callbacks(search), search.scaled

    def status(answer: object) -> int:
        """0 goes on, 1 asks for a shorter step, and 2 stops."""
        return 2 if calls.done else int(answer is None)

    def values(variables: Mapping[str, np.ndarray]) -> tuple[dict[str, Any], int]:
        answer = calls.values(np.array(variables["z"]))
        objective, constraints = answer or search.wall
        return {"objective": objective, "constraints": constraints}, status(answer)

    def slopes(variables: Mapping[str, np.ndarray], _: object) -> tuple[dict[str, Any], int]:
        answer = calls.slopes(np.array(variables["z"]))
        gradient, jacobian = answer or (search.current.gradient, search.current.jacobian)
        return {"objective": {"z": gradient}, "constraints": {"z": jacobian}}, status(answer)

    problem = pyoptsparse.Optimization("goldfish", values, comm=alone())
    problem.addVarGroup(
        "z", len(scaled.lower), value=search.current.z, **_limits(scaled.lower, scaled.upper)
    )
    problem.addObj("objective")
    if len(banded):
        problem.addConGroup("constraints", len(banded), **_limits(*scaled.rows.range(banded)))
    solution = pyoptsparse.OPT(name, options={**_DEFAULTS.get(name, {}), **options})(
        problem, sens=slopes
    )
    calls.finish()
    inform = solution.optInform
    return str(inform["text"] if isinstance(inform, dict) else inform.message)
