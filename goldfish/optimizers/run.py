"""Runs an optimizer on a problem, and judges what it found."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from goldfish.analysis.shell import Shell
from goldfish.design.problem import Problem
from goldfish.design.summary import summary
from goldfish.errors import MissingDependencyError, ModelError, warn
from goldfish.files.storage import PathLike
from goldfish.optimizers.approach import approach
from goldfish.optimizers.checkpoint import Checkpoint
from goldfish.optimizers.curvature import step_down
from goldfish.optimizers.interrupts import deferred_interrupt
from goldfish.optimizers.progress import Report, progress_of
from goldfish.optimizers.result import ConstraintState, Result
from goldfish.optimizers.scaling import ScaledProblem
from goldfish.optimizers.search import Method, Search
from goldfish.optimizers.slsqp import slsqp
from goldfish.optimizers.snopt import find_snopt
from goldfish.optimizers.stages import run_to_end, tighten
from goldfish.optimizers.via_casadi import ipopt
from goldfish.runtime.threads import serial_blas
from goldfish.splines.atlas import interpolate
from goldfish.values import counts, listing, positive

_SUCCESS = "the design is feasible and optimal to first order, and no way down was found."
MOST_VARIABLES = 10_000
"""The search keeps dense square matrices, which then take several GB."""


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
    method = _method(str(optimizer))
    if len(problem.x0) > MOST_VARIABLES:
        raise ModelError(
            f"This problem has {len(problem.x0):,} variables, and the limit of optimize() is "
            f"{MOST_VARIABLES:,}. Give fewer, or hand problem.objective and problem.gradient to "
            "a large-scale optimizer."
        )
    default = 1e-4 if problem.has_aggregates else 1e-6
    tolerance = default if tolerance is None else positive(tolerance, "The tolerance")
    most = 500 if max_iterations is None else counts(max_iterations, 1, "max_iterations", 0)[0]
    display, checkpoint = progress_of(progress), None if path is None else Checkpoint(path, problem)

    def report(search: Search) -> None:
        if checkpoint is not None:
            checkpoint.save(search)
        display.show(search.history[-1], search.goal)

    search = Search(ScaledProblem(problem), tolerance, most, report)
    initial = float(problem.true_values(problem.x0)[0])
    if checkpoint is not None:
        checkpoint.resume(search)
    said, success = _run(search, method, options, report)
    display.close("converged" if success else "interrupted" if search.interrupted else "failed")
    final = (search.current if search.converged else search.best).record
    shell, states = problem.shell_at(final.x), search.scaled.states(final.x)
    _warn_of_gaps(problem.shell, shell)
    search.scaled.problem.audit(final.x)
    places = search.scaled.problem.places(final.x)[1:]
    states = tuple(replace(s, place=place) for s, place in zip(states, places, strict=True))
    return Result(
        success=success,
        message=_SUCCESS if success else _failure(search, states, said, path),
        x=final.x,
        initial_objective=initial,
        objective=float(search.scaled.problem.true_values(final.x)[0]),
        history=tuple(search.history),
        shell=shell,
        constraints=states,
        initial_shell=problem.shell,
        variables=problem.variables,
        setup=summary(problem)
        | {"optimizer": [f"{optimizer}, tolerance {tolerance:g}, {problem.shell.engine} engine"]},
    )


def _run(
    search: Search, method: Method, options: Mapping[str, Any], report: Callable[[Search], None]
) -> tuple[str, bool]:
    """Search to the end or a Ctrl-C; return what the optimizer said, and if it succeeded."""
    # One rank that stopped by itself would leave the others waiting.
    parallel = search.scaled.problem.shell.model.parallel
    stop = partial(setattr, search, "interrupted", True)
    try:
        with nullcontext() if parallel else deferred_interrupt(stop):
            report(search)
            while True:
                said, converged = _descend(search, method, options)
                if not converged or (better := step_down(search)) is None:
                    return said, converged
                if search.exhausted or search.interrupted:
                    return "the design has no slope, but is no minimum", False
                search.leave_for(better)
    except KeyboardInterrupt:
        if parallel:
            raise
        stop()
        return "", False


def _descend(search: Search, method: Method, options: Mapping[str, Any]) -> tuple[str, bool]:
    """Search for a design without slope; return what the optimizer said, and if it found one."""
    problem, run = search.scaled.problem, partial(run_to_end, method, search, options)
    if not problem.has_aggregates:
        return run(), search.converged
    if method is slsqp and problem.space.is_thickness.all():
        approach(search)
    return tighten(search, run)


def _method(optimizer: str) -> Method:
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
    return slsqp if family == "slsqp" else ipopt if family == "ipopt" else find_snopt()


def _warn_of_gaps(before: Shell, after: Shell) -> None:
    """Warn if a change of shape has opened a junction so far that its sheets no longer touch."""
    worst, message = 1.0, None
    for old, new in zip(before.geometry.junctions, after.geometry.junctions, strict=True):
        if new.gap <= 1.01 * old.gap:
            continue
        sites, atlas = new.nodes.sites, after.geometry.atlas
        both = interpolate(atlas, after.statics.design["t"], sites.patch.ravel(), sites.uv)
        gaps = np.linalg.norm(sites.positions(atlas, 0) - sites.positions(atlas, 1), axis=1)
        ratios = gaps / both.reshape(-1, 2).mean(axis=1)
        if ratios.max() > worst:
            worst, thickness = ratios.max(), gaps[ratios.argmax()] / ratios.max()
            message = (
                f"The gap between {after.geometry.label(*new.patches)} has grown from "
                f"{old.gap:.3g} to {new.gap:.3g}, past their thickness of {thickness:.3g}. They "
                "are too coarse to follow the block: refine them, or give it fewer elements."
            )
    if message:
        warn(message)


def _failure(
    search: Search, states: Sequence[ConstraintState], said: str, checkpoint: PathLike | None
) -> str:
    best = search.best
    if search.interrupted:
        cause = (
            f"interrupted after {len(search.history) - 1} iterations, with the best design so far"
        )
    elif search.exhausted:
        cause = f"stopped at the limit of {search.max_iterations} iterations"
    else:
        cause = f"the optimizer could get no further (it said: {said})"
    worst = sorted(
        (state for state in states if state.margin < -search.feasible), key=lambda c: c.margin
    )
    broken = [f"{c.name} (it is {c.value:.6g}, against {c.limit:.6g})" for c in worst]
    broken += ["min_spacing"] * bool((best.constraints[len(states) :] < -search.feasible).any())
    if broken:
        state = f"No design met all constraints; the nearest violates {listing(broken, 4)}."
        remedy = "They may conflict with each other or with the bounds: relax one"
    elif search.converged:
        state = "The design has no slope, but a better one lies near it."
        remedy = "Give a larger tolerance"
    else:
        state = (
            f"The optimality is {best.record.optimality:.1e}, where {search.goal:.1e} is needed."
        )
        remedy = "Run problem.check_derivatives(), or give a larger tolerance"
    if search.interrupted:
        again = "make a Problem of result.shell" if checkpoint is None else "repeat the call"
        remedy = f"To go on, {again}"
    elif search.exhausted:
        remedy = f"{remedy}, or raise max_iterations" if broken else "Raise max_iterations"
    failure = f" A trial design could not be analysed: {search.failure}" if search.failure else ""
    return f"{cause}. {state} {remedy}.{failure}"
