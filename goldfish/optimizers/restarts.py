"""Starts an optimizer anew after a stall, which discards its quasi-Newton Hessian."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from goldfish.optimizers.optimality import FLAT
from goldfish.optimizers.state import Iterate, Optimizer, OptimizerState, Stop

_STALLED_VIOLATION = 0.99
"""A run that leaves more than this share of the violation is not on its way to feasibility."""
_GAINS_PER_TOLERANCE = 100
"""A feasible run has stalled if so many like it would not gain the tolerance."""


def run_with_restarts(
    optimizer: Optimizer, state: OptimizerState, options: Mapping[str, Any]
) -> str:
    """Run an optimizer anew for as long as that gets further; return its last message."""
    equal = state.scaled.rows.equal
    # Optimizers fail on an equality without a gradient, or on one that repeats others. As a narrow
    # band between two inequalities, such a constraint stays sound.
    banded = equal & (np.linalg.norm(state.current.jacobian, axis=1) <= FLAT)
    while not state.finished:
        before = state.best
        try:
            message = optimizer(state, banded, options)
        except Stop:
            message = "it has reached its end"
        if not state.converged:
            state.restore_feasibility()
        if _has_stalled(state, before):
            if (banded == equal).all():
                return message
            banded = equal
    return "it has converged"


def _has_stalled(state: OptimizerState, before: Iterate) -> bool:
    """Whether the best design is hardly better than it was `before` a run."""
    allowed = state.feasibility_tolerance
    if state.best.record.violation > max(_STALLED_VIOLATION * before.record.violation, allowed):
        return True
    gain = before.objective - state.best.objective
    return before.record.violation <= allowed and gain < state.tolerance / _GAINS_PER_TOLERANCE
