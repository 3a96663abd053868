"""Runs an optimizer on a problem, and judges what it found."""

from goldfish.design.problem import Problem
from goldfish.errors import ModelError
from goldfish.optimizers.optimality import FEASIBLE
from goldfish.optimizers.progress import Report, reporter
from goldfish.optimizers.result import Result
from goldfish.optimizers.scaling import ScaledProblem
from goldfish.optimizers.search import Search, Stop
from goldfish.optimizers.slsqp import slsqp
from goldfish.values import counts, listing, positive

_OPTIMIZERS = {"slsqp": slsqp}


def optimize(
    problem: Problem,
    optimizer: str,
    tolerance: float | None,
    max_iterations: int | None,
    progress: bool | Report | None,
) -> Result:
    """See `Problem.optimize`."""
    method = _OPTIMIZERS.get(str(optimizer).lower())
    if method is None:
        known = listing(map(repr, _OPTIMIZERS))
        raise ModelError(f"The optimizer {optimizer!r} is unknown. Give one of {known}.")
    tolerance = 1e-7 if tolerance is None else positive(tolerance, "The tolerance")
    most = 200 if max_iterations is None else counts(max_iterations, 1, "max_iterations", 0)[0]
    search = Search(ScaledProblem(problem), tolerance, most, reporter(progress))
    try:
        said = "" if search.finished else method(search)
    except Stop:
        said = ""
    final = (search.current if search.converged else search.best).record
    return Result(
        success=search.converged,
        message=_verdict(search, said),
        x=final.x,
        initial_objective=search.history[0].objective,
        objective=final.objective,
        history=tuple(search.history),
        shell=problem.shell_at(final.x),
    )


def _verdict(search: Search, said: str) -> str:
    if search.converged:
        return "the design is feasible and optimal to first order."
    best, rows = search.best, search.scaled.rows
    if search.finished:
        cause = f"stopped at the limit of {search.max_iterations} iterations"
    else:
        cause = f"the optimizer could get no further (it said: {said})"
    violations = rows.violations(best.constraints)
    values = best.constraints / rows.factor + rows.limit
    broken = [
        f"{rows.labels[k]} (it is {values[k]:.6g}, against {rows.limit[k]:.6g})"
        for k in (-violations).argsort()
        if violations[k] > FEASIBLE
    ]
    if broken:
        state = f"No design met all constraints; the nearest violates {listing(broken, 4)}."
        remedy = "They may conflict with each other or with the bounds: relax one"
    else:
        state = (
            f"The optimality is {best.record.optimality:.1e}, where {search.goal:.1e} is needed."
        )
        remedy = "Run problem.check_derivatives(), or give a larger tolerance"
    if search.finished:
        remedy = f"{remedy}, or raise max_iterations" if broken else "Raise max_iterations"
    failure = f" A trial design could not be analysed: {search.failure}" if search.failure else ""
    return f"{cause}. {state} {remedy}.{failure}"
