"""A whole problem as one of OpenMDAO's, ready for a driver."""

from typing import Any

import openmdao.api as om

from goldfish.design.problem import Problem
from goldfish.openmdao.components import component
from goldfish.openmdao.settings import Units, setting_of
from goldfish.optimizers.forgiving import Trials
from goldfish.optimizers.scaling import ScaledProblem

_NO_BOUND = 1e30
"""What OpenMDAO takes for an infinite bound."""

_SLSQP = {"optimizer": "SLSQP", "tol": 1e-9, "maxiter": 500, "disp": False}
"""The default driver. Its tolerance is on the scaled objective, and so has no unit."""


class _Study(om.Problem):
    """One whose optimizer steps back from a design that cannot be analysed."""

    trials: Trials

    def run_driver(self, *arguments: Any, **options: Any) -> Any:
        # pyOptSparse's driver takes the `AnalysisError` itself, and one that samples records it.
        is_optimizer = self.driver.supports["optimization"]
        takes_errors = isinstance(self.driver, om.pyOptSparseDriver)
        self.trials.is_forgiving = is_optimizer and not takes_errors
        try:
            outcome = super().run_driver(*arguments, **options)
        finally:
            was_forgiving, self.trials.is_forgiving = self.trials.is_forgiving, False
        if was_forgiving and self.trials.failure is not None:
            raise om.AnalysisError(f"The driver has ended on a bad design. {self.trials.failure}")
        return outcome


def add_design_variable(model: om.Group, problem: Problem) -> None:
    """Make ``x`` a design variable of a model, with the problem's start, bounds and scales."""
    space = problem.space
    model.add_subsystem("design", om.IndepVarComp("x", problem.x0), promotes=["*"])
    lower = space.lower.clip(-_NO_BOUND, _NO_BOUND)
    upper = space.upper.clip(-_NO_BOUND, _NO_BOUND)
    model.add_design_var("x", lower, upper, adder=-space.start, scaler=1 / space.scale)


def build_problem(problem: Problem, *, units: Units = None, comm: Any = None) -> om.Problem:
    """The whole problem, set up and scaled, with SLSQP as its driver until you set another.

    It has the design variable ``x``, and the outputs ``objective``, ``constraint_0`` and so on,
    all in physical units. The driver minimizes ``scaled_objective``, and steps back from a design
    that cannot be analysed.

    Args:
        problem: What to optimize.
        units: Those of length and of force in which the shell is stated, such as ``("m", "N")``.
            The outputs then have units.
        comm: The MPI communicator. Default: that of the shell, or else OpenMDAO's.
    """
    scaled = ScaledProblem(problem.warm_started())
    setting = setting_of(problem, units, {})
    result = _Study(reports=False, comm=problem.shell.comm if comm is None else comm)
    result.trials = Trials(scaled.operations, is_forgiving=False)
    add_design_variable(result.model, problem)
    for operation in result.trials.operations:
        part = component(operation, setting)
        result.model.add_subsystem(f"to_{operation.output}", part, promotes=["*"])
    result.model.add_objective("scaled_objective")
    for name, limits in scaled.declarations().items():
        is_linear = name == "spacing" and problem.space.clearances is None
        result.model.add_constraint(name, linear=is_linear, **limits)
    result.driver = om.ScipyOptimizeDriver(**_SLSQP)
    result.setup()
    return result
