"""Any operation as a matrix-free component."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import openmdao.api as om

from goldfish.design.adjoint.designs import InvalidDesignError
from goldfish.design.adjoint.operations import Explicit, Implicit, Operation
from goldfish.errors import ConvergenceError, ModelError
from goldfish.runtime.ranks import lie_within
from goldfish.values import Floats

_CHECK_STEP = 1e-6
"""The step of OpenMDAO's `check_partials`, as a share of an input's largest value."""


class Setting(NamedTuple):
    """What a component knows of its shell.

    Attributes:
        units: Those of the inputs and outputs that have one, by their names.
        ranks: The communicator of a shell that is divided among several.
        tags: OpenMDAO's tag for some inputs and outputs.
        distributed: Those that are declared so.
    """

    units: Mapping[str, str] = MappingProxyType({})
    ranks: Any = None
    tags: Mapping[str, str] = MappingProxyType({})
    distributed: Collection[str] = ()

    def of(self, name: str) -> dict[str, Any]:
        """The options with which an input or an output is declared."""
        tags = [self.tags[name]] if name in self.tags else None
        return {
            "units": self.units.get(name),
            "tags": tags,
            "distributed": name in self.distributed,
        }


_PLAIN = Setting()


def _declare(component: Any, operation: Operation, setting: Setting) -> None:
    """Give a component the inputs and the output of an operation."""
    if setting.ranks is not None and not lie_within(setting.ranks, component.comm):
        raise ModelError(
            f"The shell of {component.pathname} is divided among {setting.ranks.size} ranks, but "
            f"that component runs on {component.comm.size}, and would wait for the others. Make "
            "the shell in the setup() of its group, with Shell(..., comm=self.comm)."
        )
    for name, value in operation.inputs.items():
        component.add_input(name, val=np.array(value), **setting.of(name))
        size = abs(value).max() or 1
        component.set_check_partial_options(name, form="central", step=_CHECK_STEP * size)
    zeros = np.zeros(operation.shape)
    component.add_output(operation.output, val=zeros, **setting.of(operation.output))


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

    def __init__(self, operation: Explicit, setting: Setting = _PLAIN) -> None:
        super().__init__()
        self._setting = setting
        self.operation = operation

    def setup(self) -> None:
        _declare(self, self.operation, self._setting)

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

    def __init__(self, operation: Implicit, setting: Setting = _PLAIN) -> None:
        super().__init__()
        self._setting = setting
        self.operation = operation
        self._linearized_at: dict[str, Floats] = {}

    def setup(self) -> None:
        _declare(self, self.operation, self._setting)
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


def component(
    operation: Operation, setting: Setting = _PLAIN
) -> ExplicitComponent | ImplicitComponent:
    """Any operation as a component."""
    if isinstance(operation, Implicit):
        return ImplicitComponent(operation, setting)
    assert isinstance(operation, Explicit)
    return ExplicitComponent(operation, setting)
