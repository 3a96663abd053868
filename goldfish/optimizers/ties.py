"""Sharpens an objective that ends on a tie, such as the lowest of two buckling modes.

A p-norm rounds the ridge on which two branches meet, so its optimum lies beside the true one. By
weak duality, the true objective there exceeds its least value by no more than the highest branch
exceeds the weighted mean of all. While that gap is above the tolerance, p is raised.
"""

from collections.abc import Callable

from goldfish.optimizers.state import OptimizerState

_FACTOR = 8.0
"""On p, in each stage. The optimum of the last stage is then still within a few steps."""
_MOST_STAGES = 3
"""They shrink the gap from about 1% to 2e-5, where the eigenvalues' own digits end."""
_MOST_ITERATIONS = 10
"""Of a stage. One that needs more has met further branches, and is given up."""
_WEIGHTY = 0.01
"""A branch with less weight takes no part in the tie."""
_MOST_TIED = 4
"""Among more branches the rounding errors largely cancel, and sharp stages take many steps."""


def resolve_tie(state: OptimizerState, run: Callable[[], str]) -> None:
    """Go on from a converged design. Unless it is interrupted, it ends on a converged one."""
    allowed = state.max_iterations
    for _ in range(_MOST_STAGES):
        # One iteration is kept for the way back.
        limit = min(allowed - 1, len(state.history) + _MOST_ITERATIONS)
        if _gap(state) <= state.tolerance or limit < len(state.history):
            return
        before = state.current
        sharpness = state.objective_sharpness
        state.sharpen_objective(_FACTOR * sharpness)
        state.max_iterations = limit
        run()
        state.max_iterations = allowed
        if state.interrupted:
            return
        if not state.converged:
            state.sharpen_objective(sharpness)
            state.move_to(before.z)
            return


def _gap(state: OptimizerState) -> float:
    """That of the objective, if it has a tie of few branches; else zero."""
    for own in state.current.branches:
        if own.function == 0 and 1 < (own.weights > _WEIGHTY).sum() <= _MOST_TIED:
            return float(own.offsets.max() - own.weights @ own.offsets / own.weights.sum())
    return 0.0
