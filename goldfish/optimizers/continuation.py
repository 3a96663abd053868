"""Continuation on the sharpness of the aggregates: each stage starts at the optimum of the last.

Each stage calibrates the aggregates to the true maxima, as in the normalization of Le, Norato,
Bruns, Ha and Tortorelli (Structural and Multidisciplinary Optimization 41, 2010).
"""

from collections.abc import Callable

import numpy as np

from goldfish.optimizers.state import OptimizerState

_SOFT_STAGES = ((1 / 4, 1e-2), (1 / 2, 1e-3))
"""The sharpness and tolerance of each. They only give the next its start, so they end early."""
_MOST_SHARP_STAGES = 11
"""Calibration is a fixed-point iteration, and this ends one that cycles."""
_MISMATCH = 0.005
"""How far a true value may end from its aggregate: half the margin that counts as active."""


def continuation(state: OptimizerState, run: Callable[[], str]) -> tuple[str, bool]:
    """Optimize in stages, until the aggregates agree with the true values at the optimum.

    Returns the optimizer's last message, and whether that was reached.
    """
    final_tolerance = state.tolerance
    for sharpness, tolerance in _SOFT_STAGES:
        if sharpness < state.sharpness:
            continue
        state.calibrate(sharpness, max(tolerance, final_tolerance))
        message = run()
        if state.must_stop:
            return message, False
    for _ in range(_MOST_SHARP_STAGES):
        state.calibrate(1.0, final_tolerance)
        message = run()
        if state.converged and _aggregates_agree(state):
            return message, True
        if state.must_stop or not state.converged:
            return message, False
    return "the true values do not settle", False


def _aggregates_agree(state: OptimizerState) -> bool:
    """Whether the true values are feasible, and no aggregate holds the design back needlessly."""
    constraints = state.scaled.states(state.current.record.x)
    true_margins = np.array([constraint.margin for constraint in constraints])
    aggregated_margins = state.current.constraints[: len(true_margins)]
    active = aggregated_margins < _MISMATCH
    is_feasible = (true_margins >= -state.feasibility_tolerance).all()
    mismatch = (true_margins - aggregated_margins)[active].max(initial=0)
    return bool(is_feasible and mismatch <= _MISMATCH)
