"""Goldfish in OpenMDAO: any operation as a component, and a whole problem in one call.

Add the sub-models with ``promotes=["*"]``; their names then connect them.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from goldfish.design.adjoint.designs import InvalidDesignError
from goldfish.design.adjoint.operations import Explicit, Implicit, Operation
from goldfish.design.problem import Problem
from goldfish.design.submodels import wrapped_submodels
from goldfish.errors import ConvergenceError, MissingDependencyError
from goldfish.optimizers.scaling import ScaledProblem
from goldfish.values import Floats

try:
    import openmdao.api as om
except ImportError as error:
    raise MissingDependencyError(
        f"goldfish.openmdao needs OpenMDAO ({error}). Run: pip install openmdao"
    ) from error

_CHECK_STEP = 1e-6
"""The step of OpenMDAO's `check_partials`, as a share of an input's largest value."""

_NO_BOUND = 1e30
"""What OpenMDAO takes for an infinite bound."""

_SLSQP = {"optimizer": "SLSQP", "tol": 1e-9, "maxiter": 500, "disp": False}
"""The default driver. Its tolerance is on the scaled objective, and so has no unit."""


def _declare(component: Any, operation: Operation) -> None:
    """Give a component the inputs and the output of an operation."""
    for name, value in operation.inputs.items():
        component.add_input(name, val=np.array(value))
        size = abs(value).max() or 1
        component.set_check_partial_options(name, form="central", step=_CHECK_STEP * size)
    component.add_output(operation.output, val=np.zeros(operation.shape))


def _copies(vector: Any, names: Collection[str]) -> dict[str, Floats]:
    """The named entries that a vector has, copied, since OpenMDAO changes them in place."""
    return {name: np.array(vector[name]) for name in names if name in vector}


@contextmanager
def _analysing() -> Iterator[None]:
    """Report a design that cannot be analysed as such, so that a driver may step back."""
    try:
        yield
    except (InvalidDesignError, ConvergenceError) as error:
        raise om.AnalysisError(str(error)) from error


class ExplicitComponent(om.ExplicitComponent):
    """An explicit operation as a matrix-free component."""

    def __init__(self, operation: Explicit) -> None:
        super().__init__()
        self.operation = operation

    def setup(self) -> None:
        _declare(self, self.operation)

    @_analysing()
    def compute(self, inputs: Any, outputs: Any) -> None:
        values = _copies(inputs, self.operation.inputs)
        outputs[self.operation.output] = self.operation.compute(values)

    def compute_jacvec_product(self, inputs: Any, d_inputs: Any, d_outputs: Any, mode: str) -> None:
        operation = self.operation
        if operation.output not in d_outputs:
            return
        values = _copies(inputs, operation.inputs)
        changes = _copies(d_inputs, operation.inputs)
        if mode == "fwd":
            d_outputs[operation.output] += operation.forward(values, changes)
            return
        seed = d_outputs[operation.output]
        if seed.any():
            for name, part in operation.reverse(values, seed, changes).items():
                d_inputs[name] += part


class ImplicitComponent(om.ImplicitComponent):
    """An implicit operation as a matrix-free component that solves itself."""

    def __init__(self, operation: Implicit) -> None:
        super().__init__()
        self.operation = operation
        self._linearized_at: dict[str, Floats] = {}

    def setup(self) -> None:
        _declare(self, self.operation)
        self.set_check_partial_options(self.operation.output, form="central")

    def _values(self, inputs: Any, outputs: Any) -> dict[str, Floats]:
        return _copies(inputs, self.operation.inputs) | _copies(outputs, [self.operation.output])

    @_analysing()
    def apply_nonlinear(self, inputs: Any, outputs: Any, residuals: Any) -> None:
        residuals[self.operation.output] = self.operation.residual(self._values(inputs, outputs))

    @_analysing()
    def solve_nonlinear(self, inputs: Any, outputs: Any) -> None:
        outputs[self.operation.output] = self.operation.compute(self._values(inputs, outputs))

    def linearize(self, inputs: Any, outputs: Any, partials: Any) -> None:
        self._linearized_at = self._values(inputs, outputs)

    def apply_linear(
        self, inputs: Any, outputs: Any, d_inputs: Any, d_outputs: Any, d_residuals: Any, mode: str
    ) -> None:
        operation = self.operation
        if operation.output not in d_residuals:
            return
        values = self._values(inputs, outputs)
        changes = self._values(d_inputs, d_outputs)
        if mode == "fwd":
            moved = {name: change for name, change in changes.items() if change.any()}
            d_residuals[operation.output] += operation.forward(values, moved)
            return
        seed = d_residuals[operation.output]
        if changes and seed.any():
            for name, part in operation.reverse(values, seed, changes).items():
                target = d_outputs if name == operation.output else d_inputs
                target[name] += part

    def solve_linear(self, d_outputs: Any, d_residuals: Any, mode: str) -> None:
        if mode == "fwd":
            d_outputs[self.operation.output] = self._solve(d_residuals, transposed=False)
        else:
            d_residuals[self.operation.output] = self._solve(d_outputs, transposed=True)

    def _solve(self, vector: Any, *, transposed: bool) -> Floats:
        right = np.array(vector[self.operation.output])
        return self.operation.inverse(self._linearized_at, [right], transposed=transposed)[0]


def component(operation: Operation) -> ExplicitComponent | ImplicitComponent:
    """Any operation as a component."""
    if isinstance(operation, Implicit):
        return ImplicitComponent(operation)
    assert isinstance(operation, Explicit)
    return ExplicitComponent(operation)


# `displacement`, `response` and the other sub-models become functions of this module.
globals().update(wrapped_submodels(component))


def add_design_variable(model: om.Group, problem: Problem) -> None:
    """Make ``x`` a design variable of a model, with the problem's start, bounds and scales."""
    space = problem.space
    model.add_subsystem("design", om.IndepVarComp("x", problem.x0), promotes=["*"])
    lower = space.lower.clip(-_NO_BOUND, _NO_BOUND)
    upper = space.upper.clip(-_NO_BOUND, _NO_BOUND)
    model.add_design_var("x", lower, upper, adder=-space.start, scaler=1 / space.scale)


def build_problem(problem: Problem) -> om.Problem:
    """The whole problem, set up and scaled, with SLSQP as its driver until you set another.

    It has the design variable ``x``, and the outputs ``objective``, ``constraint_0`` and so on,
    all in physical units. The driver minimizes ``scaled_objective``.
    """
    scaled = ScaledProblem(problem.warm_started())
    result = om.Problem(reports=False)
    add_design_variable(result.model, problem)
    for operation in scaled.operations:
        result.model.add_subsystem(f"to_{operation.output}", component(operation), promotes=["*"])
    result.model.add_objective("scaled_objective")
    for name, limits in scaled.declarations().items():
        is_linear = name == "spacing" and problem.space.clearances is None
        result.model.add_constraint(name, linear=is_linear, **limits)
    result.driver = om.ScipyOptimizeDriver(**_SLSQP)
    result.setup()
    return result
