"""The optimizer state: the values and gradients that any optimizer asks for, and its path."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from goldfish.design.branches import Branches
from goldfish.errors import ConvergenceError, ModelError
from goldfish.optimizers.history import Iteration
from goldfish.optimizers.optimality import FEASIBILITY_TOLERANCE, RANK_TOLERANCE, optimality
from goldfish.optimizers.scaling import ScaledProblem
from goldfish.values import Floats, frozen

_AGGREGATE_FEASIBILITY_TOLERANCE = 1e-4
"""The feasibility tolerance where there are aggregates, which keep more than that in hand."""
_MEMBRANE_CURVATURE = 2.0
"""A membrane's energy goes with 1/t, whose second derivative is 2 at t = 1."""
REJECTION = 1e3
"""A rise of the scaled objective, itself of order one, that no line search accepts."""
_MOST_RESTORATION_STEPS = 8
"""Each costs an analysis, and Newton's method needs few where it converges at all."""
_ON_A_BOUND = 1e-9
"""A scaled variable so near its bound is on it but for round-off."""


class Stop(Exception):  # noqa: N818 (it ends a search, and is no error)
    """Leaves the optimizer: the search has converged, is exhausted or was interrupted."""


@dataclass(frozen=True)
class Iterate:
    """An accepted design in scaled terms, with its `record` in physical ones.

    Attributes:
        z: The design, ``(variables,)``.
        constraints: ``(constraints,)``; each must be zero, or at least zero.
        gradient: Of the objective, ``(variables,)``.
        jacobian: Of the constraints, ``(constraints, variables)``.
        branches: Those of the aggregates, if the search follows them.
    """

    z: Floats
    objective: float
    constraints: Floats
    gradient: Floats
    jacobian: Floats
    branches: Sequence[Branches]
    record: Iteration


Optimizer: TypeAlias = Callable[["OptimizerState", np.ndarray, Mapping[str, Any]], str]
"""An optimizer. It takes the equalities to widen into bands, and options; and says how it ended."""


class OptimizerState:
    """The state of one optimization.

    Attributes:
        history: A record of the start and of each iteration.
        current: The latest accepted design.
        best: The feasible one with the least objective, or else the nearest to feasible.
        failure: Why the latest trial design that could not be analysed failed.
        sharpness: That of the aggregates, up to 1; zero until they are calibrated.
        objective_sharpness: A further factor on that of the objective.
        curvature: About that of the scaled problem. A sharp aggregate makes it far more than 1.
        interrupted: Whether the user has asked it to stop.
        follows_branches: Whether the aggregates are fully sharp, are calibrated at each design
            that is accepted, and give their branches. Violations are then those of the true values.
        is_settled: Whether the optimizer's own model sees too little to gain, if it has one.
    """

    def __init__(
        self,
        scaled: ScaledProblem,
        tolerance: float,
        max_iterations: int,
        report: Callable[["OptimizerState"], None],
        *,
        follows_branches: bool = False,
    ) -> None:
        self.scaled = scaled
        self.tolerance = tolerance
        self.max_iterations = max_iterations
        self._report = report
        self.failure: str | None = None
        self._failed_design: Floats | None = None
        self.sharpness = 1.0 if follows_branches else 0.0
        self.objective_sharpness = 1.0
        self.interrupted = False
        self.follows_branches = follows_branches
        self.is_settled = not follows_branches
        problem = scaled.problem
        is_smooth_sizing = problem.space.is_thickness.all() and not problem.has_aggregates
        self.curvature = _MEMBRANE_CURVATURE if is_smooth_sizing else 1.0
        self._calibrated: list[Iterate] = []
        self.current = self._evaluate(np.zeros(len(scaled.lower)), 0)
        self.best = self.current
        self.history: list[Iteration] = [self.current.record]

    def interrupt(self) -> None:
        """Ask the optimizer to stop before its next analysis."""
        self.interrupted = True

    def resume(self, history: Sequence[Iteration], best: Floats) -> None:
        """Take over the path of an earlier search, and go on from its end."""
        self.history = list(history)
        for x in (best, history[-1].x):
            self.current = self._evaluate(self.scaled.z(x), len(history) - 1)
            self.best = min(self.current, self.best, key=self._merit)

    def calibrate(self, sharpness: float, tolerance: float) -> None:
        """Make the aggregates meet the true values at the current design.

        Of the designs so far, only those where that was done are known for what they are.
        """
        self.scaled.problem = self.scaled.problem.calibrated(self.current.record.x, sharpness)
        self.sharpness = sharpness
        self.tolerance = tolerance
        self.current = self._evaluate(self.current.z, len(self.history) - 1)
        self._calibrated.append(self.current)
        self.best = min(self._calibrated, key=self._merit)

    def sharpen_objective(self, factor: float) -> None:
        """Change the `objective_sharpness` of a search that follows branches."""
        self.objective_sharpness = factor
        self.current = self._evaluate(self.current.z, len(self.history) - 1)
        self.is_settled = False

    @property
    def optimality_tolerance(self) -> float:
        """The optimality at which a step of steepest descent would gain only `tolerance`."""
        return float(np.sqrt(2 * self.tolerance))

    @property
    def feasibility_tolerance(self) -> float:
        """By how much a scaled constraint may be broken."""
        if self.scaled.problem.has_aggregates:
            return _AGGREGATE_FEASIBILITY_TOLERANCE
        return FEASIBILITY_TOLERANCE

    @property
    def converged(self) -> bool:
        """Whether the current design is feasible and optimal to first order."""
        record = self.current.record
        return (
            record.violation <= self.feasibility_tolerance
            and record.optimality <= self.optimality_tolerance
        )

    @property
    def finished(self) -> bool:
        """Whether there is nothing more to do, or no more iterations to do it in."""
        return (self.converged and self.is_settled) or self.must_stop

    @property
    def must_stop(self) -> bool:
        """Whether no further iteration is allowed."""
        return self.exhausted or self.interrupted

    @property
    def exhausted(self) -> bool:
        """Whether the iterations are used up."""
        return len(self.history) > self.max_iterations

    @property
    def rejection(self) -> tuple[float, Floats]:
        """Values for a design that cannot be analysed, so high that a line search steps back."""
        return self.current.objective + REJECTION, self.current.constraints

    def values(self, z: Floats) -> tuple[float, Floats] | None:
        """The objective and constraints, or `None` if the design cannot be analysed."""
        if np.array_equal(z, self.current.z):
            return self.current.objective, self.current.constraints
        if self._failed_design is not None and np.array_equal(z, self._failed_design):
            return None
        if self.interrupted:
            raise Stop
        try:
            return self.scaled.values(z)
        except (ModelError, ConvergenceError) as error:
            self.failure = str(error)
            self._failed_design = z.copy()
            return None

    def accept(self, z: Floats) -> Iterate:
        """Move to a design that `values` could analyse. Raises `Stop` once `finished`."""
        if not np.array_equal(z, self.current.z):
            self.current = self._evaluate(np.array(z), len(self.history))
            self.history.append(self.current.record)
            self.best = min(self.current, self.best, key=self._merit)
            self._report(self)
            if self.finished:
                raise Stop
        return self.current

    def move_to(self, z: Floats) -> None:
        """Accept a design between the runs of an optimizer."""
        with contextlib.suppress(Stop):
            self.accept(z)

    def leave_saddle(self, z: Floats) -> None:
        """Leave a saddle for a better design. The way on may be long, so aggregates start soft."""
        self.move_to(z)
        self.sharpness = 1.0 if self.follows_branches else 0.0
        self.is_settled = not self.follows_branches

    def restore_feasibility(self) -> None:
        """Try to make the current design feasible, so that a search cut short keeps its gain.

        Optimizers meet curved constraints only in the end. This takes the shortest Newton steps.
        """
        iterate = self.current
        scaled = self.scaled
        for _ in range(_MOST_RESTORATION_STEPS):
            is_feasible = iterate.record.violation <= self.feasibility_tolerance
            if is_feasible or iterate.objective >= self.best.objective:
                return
            broken = scaled.rows.equal | (iterate.constraints < 0)
            free = (iterate.z > scaled.lower + _ON_A_BOUND) & (
                iterate.z < scaled.upper - _ON_A_BOUND
            )
            jacobian = iterate.jacobian[broken] * free
            step = np.linalg.lstsq(jacobian, -iterate.constraints[broken], rcond=RANK_TOLERANCE)[0]
            z = np.clip(iterate.z + step, scaled.lower, scaled.upper)
            try:
                iterate = self._evaluate(z, len(self.history) - 1)
            except (ModelError, ConvergenceError):
                return
            self.best = min(iterate, self.best, key=self._merit)

    def _evaluate(self, z: Floats, iteration: int) -> Iterate:
        """Analyse a design, with its gradients and its distance from an optimum."""
        scaled = self.scaled
        x = scaled.x(z)
        if self.follows_branches:
            scaled.problem = scaled.problem.calibrated(x, of_objective=self.objective_sharpness)
            objective, constraints = scaled.values(z)
            gradient, jacobian, branches = scaled.branched_gradients(z)
            violations = scaled.rows.violations(scaled.true_constraints(z))
        else:
            objective, constraints = scaled.values(z)
            gradient, jacobian = scaled.gradients(z)
            branches = []
            violations = scaled.rows.violations(constraints)
        first_order_error = optimality(
            gradient,
            constraints,
            jacobian,
            scaled.rows.equal,
            bound_distances=(z - scaled.lower, scaled.upper - z),
            radius=2 * self.optimality_tolerance,
            branches=branches,
        )
        record = Iteration(
            iteration=iteration,
            objective=scaled.problem.sign * scaled.problem.objective(x),
            violation=float(violations.max(initial=0.0)),
            optimality=first_order_error,
            x=frozen(x),
        )
        return Iterate(z, objective, constraints, gradient, jacobian, branches, record)

    def _merit(self, iterate: Iterate) -> tuple[float, float]:
        """Orders infeasible designs by their violation, and feasible ones by their objective."""
        return max(iterate.record.violation, self.feasibility_tolerance), iterate.objective
