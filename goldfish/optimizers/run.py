"""Runs an optimizer on a problem, and judges what it found."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

from goldfish.design.problem import Problem
from goldfish.design.summary import summary
from goldfish.errors import MissingDependencyError, ModelError
from goldfish.files.storage import PathLike
from goldfish.optimizers.checkpoint import Checkpoint
from goldfish.optimizers.continuation import continuation
from goldfish.optimizers.convex_approximation import sequential_convex_approximation
from goldfish.optimizers.diagnosis import failure_message, warn_of_gaps
from goldfish.optimizers.interrupts import deferred_interrupt
from goldfish.optimizers.progress import Report, progress_of
from goldfish.optimizers.restarts import run_with_restarts
from goldfish.optimizers.result import ConstraintState, Result
from goldfish.optimizers.scaling import ScaledProblem
from goldfish.optimizers.second_order import better_neighbour
from goldfish.optimizers.slsqp import slsqp
from goldfish.optimizers.snopt import find_snopt
from goldfish.optimizers.state import Optimizer, OptimizerState
from goldfish.optimizers.via_casadi import ipopt
from goldfish.runtime.threads import serial_blas
from goldfish.values import Floats, counts, positive

_SUCCESS = "the design is feasible and optimal to first order, and no way down was found."
MOST_VARIABLES = 10_000
"""The search keeps dense square matrices, which then take several GB."""
_TOLERANCE = 1e-6
"""The default for the gain in the scaled objective that may be left."""
_AGGREGATE_TOLERANCE = 1e-4
"""The default with aggregates, which themselves match the true values less closely than this."""
_MAX_ITERATIONS = 500
"""The default, which ends a run that does not converge."""


@serial_blas()
def optimize(
    problem: Problem,
    optimizer: str,
    tolerance: float | None,
    max_iterations: int | None,
    path: PathLike | None,
    progress: bool | Report | None,
    options: Mapping[str, Any],
) -> Result:
    """See `Problem.optimize`."""
    method = _optimizer_named(str(optimizer))
    if len(problem.x0) > MOST_VARIABLES:
        raise ModelError(
            f"This problem has {len(problem.x0):,} variables, and the limit of optimize() is "
            f"{MOST_VARIABLES:,}. Give fewer, or hand problem.objective and problem.gradient to "
            "a large-scale optimizer."
        )
    if tolerance is None:
        tolerance = _AGGREGATE_TOLERANCE if problem.has_aggregates else _TOLERANCE
    tolerance = positive(tolerance, "The tolerance")
    if max_iterations is None:
        max_iterations = _MAX_ITERATIONS
    max_iterations = counts(max_iterations, 1, "max_iterations", 0)[0]
    problem = problem.warm_started()
    display = progress_of(progress)
    checkpoint = None if path is None else Checkpoint(path, problem)

    def report(state: OptimizerState) -> None:
        if checkpoint is not None:
            checkpoint.save(state)
        display.show(state.history[-1], state.optimality_tolerance)

    state = OptimizerState(ScaledProblem(problem), tolerance, max_iterations, report)
    initial_objective = problem.sign * float(problem.true_values(problem.x0)[0])
    if checkpoint is not None:
        checkpoint.resume(state)
    message, success = _run(state, method, options, report)
    if success:
        display.close("converged")
    else:
        display.close("interrupted" if state.interrupted else "failed")

    x = (state.current if state.converged else state.best).record.x
    shell = problem.shell_at(x)
    warn_of_gaps(problem.shell, shell)
    constraints = _audited_constraints(state.scaled, x)
    if success:
        message = _SUCCESS
    else:
        message = failure_message(state, constraints, message, has_checkpoint=path is not None)
    settings = f"{optimizer}, tolerance {tolerance:g}, {problem.shell.engine} engine"
    return Result(
        success=success,
        message=message,
        x=x,
        initial_objective=initial_objective,
        objective=problem.sign * float(state.scaled.problem.true_values(x)[0]),
        history=tuple(state.history),
        shell=shell,
        constraints=constraints,
        initial_shell=problem.shell,
        variables=problem.variables,
        setup=summary(problem) | {"optimizer": [settings]},
        goal=problem.goal,
        subject_to=problem.subject_to,
    )


def _audited_constraints(scaled: ScaledProblem, x: Floats) -> tuple[ConstraintState, ...]:
    """The constraints in the final design, each with the place where it is critical."""
    constraints = scaled.states(x)
    scaled.problem.audit(x)
    places = scaled.problem.places(x)[1:]
    return tuple(replace(c, place=place) for c, place in zip(constraints, places, strict=True))


def _run(
    state: OptimizerState,
    method: Optimizer,
    options: Mapping[str, Any],
    report: Callable[[OptimizerState], None],
) -> tuple[str, bool]:
    """Optimize to the end or a Ctrl-C; return the optimizer's message, and if it succeeded."""
    # One rank that stopped by itself would leave the others waiting.
    parallel = state.scaled.problem.shell.model.parallel
    try:
        with nullcontext() if parallel else deferred_interrupt(state.interrupt):
            report(state)
            while True:
                message, converged = _find_stationary_point(state, method, options)
                better = better_neighbour(state) if converged else None
                if better is None:
                    return message, converged
                if state.must_stop:
                    return "the design has no slope, but is no minimum", False
                state.leave_saddle(better)
    except KeyboardInterrupt:
        if parallel:
            raise
        state.interrupt()
        return "", False


def _find_stationary_point(
    state: OptimizerState, method: Optimizer, options: Mapping[str, Any]
) -> tuple[str, bool]:
    """Seek a first-order optimum; return the optimizer's message, and if it found one."""
    problem = state.scaled.problem
    run = partial(run_with_restarts, method, state, options)
    if not problem.has_aggregates:
        message = run()
        return message, state.converged
    if method is slsqp and problem.space.is_thickness.all():
        sequential_convex_approximation(state)
    return continuation(state, run)


def _optimizer_named(optimizer: str) -> Optimizer:
    family, _, member = optimizer.lower().partition(":")
    if family == "pyoptsparse" and member:
        try:
            from goldfish.optimizers.via_pyoptsparse import run_pyoptsparse
        except ImportError as error:
            raise MissingDependencyError(
                f"pyOptSparse is not installed ({error}). Get it from conda-forge, or use 'ipopt'."
            ) from error
        return partial(run_pyoptsparse, member.upper())
    if family not in ("slsqp", "ipopt", "snopt") or member:
        raise ModelError(
            f"The optimizer {optimizer!r} is unknown. Give 'slsqp', 'ipopt', 'snopt' or "
            "'pyoptsparse:NAME'."
        )
    if family == "snopt":
        return find_snopt()
    return slsqp if family == "slsqp" else ipopt
