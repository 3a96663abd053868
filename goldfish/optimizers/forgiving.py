"""Lets a framework's optimizer step back from a design that cannot be analysed.

SciPy's drivers and modOpt end with the first error. So a chain of operations gives them a design
that is very bad in its place, from which any line search retreats.
"""

from collections.abc import Collection, Sequence

import numpy as np

from goldfish.design.adjoint.operations import Arrays, Explicit, Implicit, Operation
from goldfish.errors import ConvergenceError, ModelError, warn
from goldfish.optimizers.state import REJECTION
from goldfish.values import Floats


class Trials:
    """A `ScaledProblem`'s operations, which may survive a design that cannot be analysed.

    At such a design ``objective`` is NaN, ``scaled_objective`` is far above that of the last good
    design, and all other results and all derivatives are that design's.

    Attributes:
        operations: Those to give the framework, in their order.
        is_forgiving: Whether they survive; or else they raise as usual.
        failure: Why the latest design could not be analysed, if so.
    """

    def __init__(self, operations: Sequence[Operation], *, is_forgiving: bool) -> None:
        self.is_forgiving = is_forgiving
        self.failure: str | None = None
        self._has_warned = False
        self._latest: dict[str, Floats] = {}
        self._good: dict[str, Floats] = {}
        *steps, last = operations
        read = {name for operation in operations for name in operation.inputs}
        ends = {step.output: np.zeros(step.shape) for step in steps if step.output not in read}
        kinds = (_ImplicitStep if isinstance(own, Implicit) else _ExplicitStep for own in steps)
        self._last_output = last.output
        self.operations: tuple[Operation, ...] = (
            *(kind(own, self, {}) for kind, own in zip(kinds, steps, strict=True)),
            # It waits for the constraints too, since any of them may fail.
            _ExplicitStep(last, self, ends),
        )

    def result(self, operation: Operation, inputs: Arrays) -> Floats:
        """That of an operation, or what stands for it."""
        if "x" in inputs and not self._goes_on(inputs["x"]):
            self._latest = {"x": inputs["x"]}
            self.failure = None
        if self.failure is None:
            try:
                self._latest[operation.output] = operation.compute(inputs)
            except (ModelError, ConvergenceError) as error:
                if not (self.is_forgiving and self._good):
                    raise
                self._fail(error)
        if self.failure is not None:
            return self._stand_in(operation.output)
        if operation.output == self._last_output:
            self._good = dict(self._latest)
        return self._latest[operation.output]

    def _goes_on(self, x: Floats) -> bool:
        """Whether this is the design of the operation before."""
        if self.failure is not None and not self.is_forgiving:
            return False
        return "x" in self._latest and np.array_equal(x, self._latest["x"])

    def _fail(self, error: Exception) -> None:
        self.failure = str(error)
        if not self._has_warned:
            self._has_warned = True
            warn(f"The optimizer is to step back from a design that cannot be analysed: {error}")

    def _stand_in(self, output: str) -> Floats:
        if output == "objective":
            return np.full(1, np.nan)
        return self._good[output] + REJECTION * (output == self._last_output)

    def linearized_at(self, values: Arrays) -> Arrays:
        """Some values; or after a failure, those of the last good design."""
        return values if self.failure is None else {**values, **self._good}


class _Step(Operation):
    """An operation among some `Trials`, with more inputs on which it only `waits`."""

    def __init__(self, operation: Operation, trials: Trials, waits: Arrays) -> None:
        self._operation = operation
        self._trials = trials
        self.inputs = {**waits, **operation.inputs}
        self.output = operation.output
        self.shape = operation.shape
        self._waits = waits

    def _own(self, values: Arrays) -> dict[str, Floats]:
        return {name: value for name, value in values.items() if name not in self._waits}

    def _at(self, values: Arrays) -> dict[str, Floats]:
        found = self._trials.linearized_at(values)
        return {name: found[name] for name in self._own(values)}

    def compute(self, inputs: Arrays) -> Floats:
        return self._trials.result(self._operation, self._own(inputs))

    def forward(self, values: Arrays, changes: Arrays) -> Floats:
        return self._operation.forward(self._at(values), self._own(changes))

    def reverse(self, values: Arrays, seed: Floats, wanted: Collection[str]) -> dict[str, Floats]:
        own = [name for name in wanted if name not in self._waits]
        return self._operation.reverse(self._at(values), seed, own)


class _ExplicitStep(_Step, Explicit):
    pass


class _ImplicitStep(_Step, Implicit):
    _operation: Implicit

    def residual(self, values: Arrays) -> Floats:
        return self._operation.residual(self._at(values))

    def solved(self, values: Arrays, rights: Floats, transposed: bool) -> Floats:
        return self._operation.solved(self._at(values), rights, transposed)
