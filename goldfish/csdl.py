"""Goldfish in CSDL_alpha: any operation as a custom operation, and a whole problem in one call.

A sub-model's `evaluate` takes its inputs by name, and returns its one output.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from goldfish.design.adjoint.operations import Explicit, Implicit, Operation
from goldfish.design.problem import Problem
from goldfish.design.submodels import wrapped_submodels
from goldfish.errors import MissingDependencyError, ModelError
from goldfish.optimizers.forgiving import Trials
from goldfish.optimizers.scaling import ScaledProblem
from goldfish.values import Floats

try:
    import csdl_alpha as csdl
except ImportError as error:
    raise MissingDependencyError(
        f"goldfish.csdl needs CSDL_alpha ({error}), which is not the csdl on PyPI. Run: "
        "pip install git+https://github.com/LSDOlab/CSDL_alpha 'numpy<2.4'"
    ) from error


class _Wrapper:
    """What the explicit and the implicit wrapper share."""

    operation: Any
    declare_input: Callable[..., None]
    create_output: Callable[..., Any]

    def evaluate(self, **inputs: Any) -> Any:
        """Record the operation on CSDL variables, and return its output."""
        shapes = {name: value.shape for name, value in self.operation.inputs.items()}
        given = {name: getattr(value, "shape", None) for name, value in inputs.items()}
        if given != shapes:
            raise ModelError(
                f"The sub-model for {self.operation.output!r} takes inputs of the shapes {shapes}, "
                f"but got {given}."
            )
        for name in shapes:
            self.declare_input(name, inputs[name])
        output = self.create_output(self.operation.output, self.operation.shape)
        output.add_name(self.operation.output)
        return output

    def _values(self, inputs: Any, outputs: Any = None) -> dict[str, Floats]:
        """Copies of the operation's inputs, and of its output if `outputs` is given."""
        values = {name: np.array(inputs[name], float) for name in self.operation.inputs}
        if outputs is not None:
            values[self.operation.output] = np.array(outputs[self.operation.output], float)
        return values

    def _compute(self, inputs: Any, outputs: Any) -> None:
        outputs[self.operation.output] = self.operation.compute(self._values(inputs))

    def _reverse(self, values: dict[str, Floats], seeds: Any, d_inputs: Any) -> None:
        seed = np.array(seeds[self.operation.output], float)
        if seed.any():
            for name, part in self.operation.reverse(values, seed, self.operation.inputs).items():
                d_inputs[name] = part


class ExplicitOperation(_Wrapper, csdl.CustomExplicitOperation):
    """An explicit operation in CSDL, which asks for reverse products only."""

    def __init__(self, operation: Explicit) -> None:
        super().__init__()
        self.operation = operation

    compute = _Wrapper._compute

    def compute_jacvec_product(
        self, inputs: Any, outputs: Any, d_inputs: Any, d_outputs: Any, mode: str
    ) -> None:
        self._reverse(self._values(inputs), d_outputs, d_inputs)


class ImplicitOperation(_Wrapper, csdl.experimental.CustomImplicitOperation):
    """An implicit operation in CSDL, which applies the adjoint's minus sign itself."""

    def __init__(self, operation: Implicit) -> None:
        super().__init__()
        self.operation = operation

    solve_residual_equations = _Wrapper._compute

    def apply_inverse_jacobian(
        self, inputs: Any, outputs: Any, d_outputs: Any, d_residuals: Any, mode: str
    ) -> None:
        name = self.operation.output
        values = self._values(inputs, outputs)
        right = np.array(d_outputs[name], float)
        d_residuals[name] = self.operation.inverse(values, [right], transposed=True)[0]

    def compute_jacvec_product(
        self, inputs: Any, outputs: Any, d_inputs: Any, d_outputs: Any, d_residuals: Any, mode: str
    ) -> None:
        self._reverse(self._values(inputs, outputs), d_residuals, d_inputs)


def wrap(operation: Operation) -> ExplicitOperation | ImplicitOperation:
    """Any operation as a CSDL operation, to be evaluated once."""
    if isinstance(operation, Implicit):
        return ImplicitOperation(operation)
    assert isinstance(operation, Explicit)
    return ExplicitOperation(operation)


# `displacement`, `response` and the other sub-models become functions of this module.
globals().update(wrapped_submodels(wrap))


def _record(problem: Problem, operations: Iterable[Operation], x: Any) -> csdl.VariableGroup:
    """Chain operations from `x`, and keep each result under its name."""
    group = csdl.VariableGroup()
    group.x = x
    for operation in operations:
        inputs = {name: getattr(group, name) for name in operation.inputs}
        setattr(group, operation.output, wrap(operation).evaluate(**inputs))
    group.constraints = [getattr(group, name) for name in problem.outputs[1:]]
    return group


def evaluate(problem: Problem, x: csdl.Variable) -> csdl.VariableGroup:
    """Record a problem at the design vector `x`.

    The group has ``objective``, and the list ``constraints`` with the value of each constraint's
    response, both in physical units; `problem.limits` has their limits. It also has each result
    on the way, such as ``points``, ``displacement`` and any ``spacing``.
    """
    return _record(problem, problem.warm_started().operations, x)


def declare(problem: Problem) -> csdl.VariableGroup:
    """Like `evaluate`, but also set ``x``, the objective and the constraints for an optimizer.

    All are scaled as in `Problem.optimize`; the objective that is set is ``scaled_objective``.
    At a design that cannot be analysed, that is so high that an optimizer steps back, and
    ``objective`` is NaN.
    """
    scaled = ScaledProblem(problem.warm_started())
    space = problem.space
    x = csdl.Variable(name="x", value=problem.x0)
    x.set_as_design_variable(
        lower=space.lower.copy(), upper=space.upper.copy(), scaler=1 / space.scale
    )
    group = _record(problem, Trials(scaled.operations, is_forgiving=True).operations, x)
    group.scaled_objective.set_as_objective()
    for name, limits in scaled.declarations().items():
        getattr(group, name).set_as_constraint(**limits)
    return group
