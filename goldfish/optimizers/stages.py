"""Runs an optimizer as often as a problem needs: anew after a stall, and on sharper aggregates."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from goldfish.optimizers.optimality import FLAT
from goldfish.optimizers.search import Method, Search, Stop

_STAGES = ((1 / 4, 1e-2), (1 / 2, 1e-3), *[(1.0, 0.0)] * 11)
"""How sharp each stage makes the aggregates, and the tolerance that is enough for it."""

_MISMATCH = 0.005
"""How far a true value may end from the aggregate that stood for it."""


def run_to_end(method: Method, search: Search, options: Mapping[str, Any]) -> str:
    """Run an optimizer anew for as long as that gets further; return what it said last."""
    equal = search.scaled.rows.equal
    # Optimizers fail on an equality without a gradient, or on one that repeats others. As a narrow
    # band between two inequalities, such a constraint stays sound.
    banded = equal & (np.linalg.norm(search.current.jacobian, axis=1) <= FLAT)
    while not search.finished:
        before = search.best
        try:
            message = method(search, banded, options)
        except Stop:
            message = "it has reached its end"
        if not search.converged:
            search.restore()
        stuck = search.best.record.violation > max(0.99 * before.record.violation, search.feasible)
        if stuck or (
            before.record.violation <= search.feasible
            and before.objective - search.best.objective < search.tolerance / 100
        ):
            if (banded == equal).all():
                return message
            banded = equal
    return "it has converged"


def tighten(search: Search, run: Callable[[], str]) -> tuple[str, bool]:
    """Optimize in stages, until the aggregates agree with the true values at the optimum.

    Returns what the optimizer said last, and whether that was reached.
    """
    tolerance, said = search.tolerance, ""
    for sharpness, enough in _STAGES:
        if sharpness < search.sharpness:
            continue
        search.calibrate(sharpness, max(enough, tolerance))
        said = run()
        if enough and not (search.exhausted or search.interrupted):
            continue
        if not search.converged:
            return said, False
        margins = np.array(
            [state.margin for state in search.scaled.states(search.current.record.x)]
        )
        believed = search.current.constraints[: len(margins)]
        bound = believed < _MISMATCH
        if (
            not enough
            and (margins >= -search.feasible).all()
            and (margins - believed)[bound].max(initial=0) <= _MISMATCH
        ):
            return said, True
        if search.exhausted or search.interrupted:
            return said, False
    return "the true values do not settle", False
